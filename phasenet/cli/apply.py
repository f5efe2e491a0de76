"""`phasenet apply`."""

from collections import deque
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from phasenet.cli import flags, terminal
from phasenet.cli.head_start import start_fork_server
from phasenet.cli.listing import Listing
from phasenet.errors import OptionError


def _angle(help: str) -> typer.models.OptionInfo:
    return typer.Option(metavar="DEGREES", help=help)


@flags.with_groups(preparing=flags.PREPARING, processing=flags.PROCESSING, reading=flags.READING)
def apply(
    paths: Annotated[
        list[Path] | None,
        typer.Argument(help="Files, folders or trees; with --from, by default those in the table."),
    ] = None,
    *,
    p0: Annotated[float | None, _angle("The angle at the pivot.")] = None,
    p1: Annotated[float | None, _angle("Its growth from one end of the axis to the other.")] = None,
    p2: Annotated[float | None, _angle("The second-order term.")] = None,
    p3: Annotated[float | None, _angle("The third-order term.")] = None,
    pivot: Annotated[
        float | None,
        typer.Option(metavar="HZ", help="Offset from the carrier; by default the tallest point."),
    ] = None,
    table: Annotated[
        Path | None,
        typer.Option("--from", metavar="CSV", help="Angles from the review page or a summary."),
    ] = None,
    output: flags.Output = None,
    format: flags.Format = None,
    overwrite: flags.Overwrite = False,
    plot: flags.Plot = False,
    as_json: flags.Json = False,
    angles: flags.Angles = None,
    jobs: flags.Jobs = 1,
    scheduler: flags.Scheduler = None,
    resume: flags.Resume = False,
    preparing: flags.Given,
    processing: flags.Given,
    reading: flags.Given,
) -> None:
    """Phase by hand, or by a table of angles."""
    terms = {"p0": p0, "p1": p1, "p2": p2, "p3": p3, "pivot_hz": pivot}
    given = {name: value for name, value in terms.items() if value is not None}
    if bool(given) == (table is not None):
        raise OptionError("give either angles, such as --p0 30, or --from with a table of them")
    if output is None and not (plot or angles or as_json):
        raise OptionError("give -o for the result, or --plot to see it")

    start_fork_server(jobs if scheduler is None else 1)
    from phasenet import batch
    from phasenet.batch.angle_table import read_angle_table
    from phasenet.batch.corrections import Correction, Corrections
    from phasenet.batch.matching import match_table

    keywords = flags.phasing_keywords(reading, preparing)
    recipe = batch.Recipe(reading=reading, phasing=keywords, program=angles, **processing)
    rows = {} if table is None else read_angle_table(table, reading.get("decimal"))
    planned = batch.plan(paths or rows, output, format=format, plot=plot, overwrite=overwrite)
    if table is None:
        by_hand: Corrections = {None: Correction(**given)}
        planned = replace(planned, tasks=[replace(t, corrections=by_hand) for t in planned.tasks])
    else:
        planned, without_row = match_table(planned, rows, table)
        if without_row:
            terminal.remark(f"Left out {terminal.counted(without_row, 'dataset')} with no angles.")
    outcomes = batch.run(
        planned, recipe, overwrite=overwrite, resume=resume, jobs=jobs, scheduler=scheduler
    )
    listing = Listing(planned, as_json)
    deque(listing.shown(outcomes), maxlen=0)
    listing.finish()
