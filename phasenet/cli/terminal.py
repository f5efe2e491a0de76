"""Writing to the terminal: errors, progress and columns. Users' text is never markup."""

import functools
import json
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import typer
from rich.cells import cell_len
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from rich.text import Text

from phasenet.errors import ModelError, OptionError, PhasenetError

SOME_FAILED, WRONG_USAGE, INTERRUPTED = 1, 2, 130

_out = Console(soft_wrap=True)
_err = Console(soft_wrap=True, stderr=True)


def printable(text: str) -> str:
    """Control characters in a file's name must not reach the terminal."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def _print(console: Console, text: str, style: str) -> None:
    encodable = printable(text).encode(console.encoding, "backslashreplace")
    console.print(Text(encodable.decode(console.encoding), style))


def show(text: str, style: str = "") -> None:
    """A line of the result, on standard output."""
    # On one terminal, only the console that draws the progress bar can write above it.
    _print(_err if _out.is_terminal and _err.is_terminal else _out, text, style)


def show_json(record: Mapping[str, Any]) -> None:
    show(json.dumps(record, allow_nan=False))


def remark(text: str) -> None:
    """A line about the run, on standard error."""
    _print(_err, text, "")


def complain(text: str) -> None:
    _print(_err, f"error: {text}", "red")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def reporting_errors(command: Callable[..., None]) -> Callable[..., None]:
    """Turn the library's errors and Ctrl-C into one line and an exit status."""

    @functools.wraps(command)
    def reported(**values: Any) -> None:
        try:
            command(**values)
        except PhasenetError as error:
            complain(str(error))
            is_usage = isinstance(error, OptionError | ModelError)
            raise typer.Exit(WRONG_USAGE if is_usage else SOME_FAILED) from None
        except BrokenPipeError:
            raise
        except OSError as error:
            complain(f"{error.filename}: {error.strerror}" if error.filename else str(error))
            raise typer.Exit(SOME_FAILED) from None
        except KeyboardInterrupt:
            can_resume = "resume" in values and values["output"] and values["output"].is_dir()
            remark("Stopped; --resume continues." if can_resume else "Stopped.")
            raise typer.Exit(INTERRUPTED) from None

    return reported


@contextmanager
def progress(description: str, total: int) -> Iterator[Callable[[], None]]:
    """Give a function to call after each item; the bar is shown only on a terminal."""
    with Progress(
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        console=_err,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
        refresh_per_second=4,
        disable=total < 2 or not sys.stderr.isatty(),
    ) as bar:
        task = bar.add_task(description, total=total)
        yield lambda: bar.advance(task)


class Columns:
    """A table printed row by row: a name, numbers to the right, and a remark."""

    _NUMBER_WIDTH = 10

    def __init__(self, names: Sequence[str]) -> None:
        self._name_width = max(4, *(cell_len(printable(name)) for name in names))
        self._headings: list[str] = []

    def row(self, name: str, numbers: Mapping[str, str], note: str, style: str = "") -> None:
        """Print a row, under new headings if its numbers are not those of the row before."""
        if list(numbers) != self._headings:
            self._headings = list(numbers)
            show(self._line("path", self._headings, ""), "bold")
        show(self._line(printable(name), list(numbers.values()), note), style)

    def _line(self, name: str, cells: list[str], note: str) -> str:
        widths = (max(len(heading), self._NUMBER_WIDTH) for heading in self._headings)
        aligned = (cell.rjust(width) for cell, width in zip(cells, widths, strict=True))
        padding = " " * (self._name_width - cell_len(name))
        return f"{name}{padding} {' '.join(aligned)}  {note}".rstrip()
