"""The methods of `autophase`, each a sequence of stages."""

from importlib import import_module

from phasenet.estimators.confidence import assess
from phasenet.estimators.network import vote
from phasenet.estimators.options import Options, check_choice
from phasenet.estimators.problem import Stage
from phasenet.estimators.refinement import refine

METHODS = ("hybrid", "network", "closed-form")


def stages_of(method: str, options: Options) -> tuple[Stage, ...]:
    check_choice("method", method, METHODS)
    if method == "closed-form":
        return import_module("phasenet.estimators.closed_form").STAGES
    return {"hybrid": (vote, refine, assess), "network": (vote, assess)}[method]
