"""`phasenet train`."""

import os
import subprocess
import sys
from typing import Annotated

import typer


def train(
    overrides: Annotated[
        list[str] | None,
        typer.Argument(help="Hydra's overrides and flags, as experiment=supervised seed=1."),
    ] = None,
) -> None:
    """Train a model; every argument goes to Hydra.

    --cfg job prints the settings, and --multirun runs a sweep.
    """
    # Lightning relaunches the main module for DDP, so that has to be Hydra's entry point itself.
    command = [sys.executable, "-m", "phasenet.training", *(overrides or [])]
    if os.name == "nt":  # its exec returns to the shell at once
        raise typer.Exit(subprocess.call(command))
    os.execv(sys.executable, command)
