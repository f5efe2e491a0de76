"""Phasing many datasets: in this process, in several, or on a Dask cluster."""

from phasenet.batch.layout import Plan, Task, plan
from phasenet.batch.outcome import Outcome
from phasenet.batch.recipe import Recipe
from phasenet.batch.running import autophase_all, run

__all__ = ["Outcome", "Plan", "Recipe", "Task", "autophase_all", "plan", "run"]
