"""`phasenet predict`."""

import shlex
from collections import deque
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from phasenet.cli import flags
from phasenet.cli.head_start import start_fork_server
from phasenet.cli.listing import Listing
from phasenet.errors import OptionError


@flags.with_groups(
    phasing=flags.PHASING,
    preparing=flags.PREPARING,
    processing=flags.PROCESSING,
    reading=flags.READING,
)
def predict(
    paths: Annotated[
        list[Path], typer.Argument(help="Files, experiment folders, or trees of them.")
    ],
    *,
    output: flags.Output = None,
    format: flags.Format = None,
    overwrite: flags.Overwrite = False,
    plot: flags.Plot = False,
    as_json: flags.Json = False,
    angles: flags.Angles = None,
    report: Annotated[
        Path | None,
        typer.Option(help="Write a review page, such as report.html.", rich_help_panel="Output"),
    ] = None,
    jobs: flags.Jobs = 1,
    scheduler: flags.Scheduler = None,
    resume: flags.Resume = False,
    phasing: flags.Given,
    preparing: flags.Given,
    processing: flags.Given,
    reading: flags.Given,
) -> None:
    """Find and apply the phase correction of each dataset."""
    start_fork_server(jobs if scheduler is None else 1)
    from phasenet import batch

    if report is not None and report.suffix.lower() not in (".html", ".htm"):
        raise OptionError(f"{report}: the name of the review page must end in .html")
    keywords = flags.phasing_keywords(reading, phasing, preparing)
    recipe = batch.Recipe(reading=reading, phasing=keywords, program=angles, **processing)
    planned = batch.plan(paths, output, format=format, plot=plot, overwrite=overwrite)
    outcomes = batch.run(
        planned,
        recipe,
        overwrite=overwrite,
        resume=resume,
        previews=report is not None,
        jobs=jobs,
        scheduler=scheduler,
    )
    listing = Listing(planned, as_json)
    with closing(listing.shown(outcomes)) as shown:
        if report is None:
            deque(shown, maxlen=0)
        else:
            from phasenet.report.page import is_review_page, write_review_page

            planned.check_outside_inputs([report])
            command = _apply_command(paths, format, preparing | processing | reading)
            replaces = overwrite or (resume and is_review_page(report))
            write_review_page(shown, report, command=command, overwrite=replaces)
    listing.finish(*([report] if report else []))


def _apply_command(paths: list[Path], format: str | None, given: flags.Given) -> str:
    """The command that gives the spectra which the page shows."""
    # A tree is named so that it is mirrored alike; the table itself lists single datasets.
    tree = [str(paths[0])] if len(paths) == 1 else []
    words = ["phasenet", "apply", *tree, "--from", "angles.csv", "-o", "corrected"]
    words += [f"--format={format}"] if format else []
    for group in (flags.PREPARING, flags.PROCESSING, flags.READING):
        words += group.arguments(given)
    return shlex.join(words)
