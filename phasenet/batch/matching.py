"""Giving the tasks of a plan their rows of a table of angles."""

from dataclasses import replace
from pathlib import Path

from phasenet.batch.angle_table import AngleTable
from phasenet.batch.layout import SUMMARY, Plan, Task
from phasenet.errors import OptionError


def match_table(planned: Plan, table: AngleTable, source: Path) -> tuple[Plan, int]:
    """The plan of the datasets that have angles, and the number of those that have none.

    A row whose dataset does not exist becomes a task too, so that it is reported and not lost.
    """
    written = [file for task in planned.tasks for file in task.files]
    written += [planned.folder / SUMMARY] if planned.folder else []
    if source.resolve() in map(Path.resolve, written):
        raise OptionError(f"{source}: the results would replace it; give --from a copy of it")
    rows = {path.resolve(): (path, corrections) for path, corrections in table.items()}
    tasks = [
        replace(task, corrections=row[1])
        for task in planned.tasks
        if (row := rows.pop(task.path.resolve(), None))
    ]
    if not tasks:
        raise OptionError(
            f"{source}: no row is for these datasets; its first is for {next(iter(table))}, "
            "as seen from the folder where predict ran"
        )
    missing = [Task(path, corrections=given) for path, given in rows.values() if not path.exists()]
    return replace(planned, tasks=tasks + missing), len(planned.tasks) - len(tasks)
