"""The flags that several commands share, named as the library's keywords.

They are spelt out here because the library's option classes need torch; a test keeps both in step.
"""

import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

Given = dict[str, Any]


@dataclass(frozen=True)
class Flag:
    kind: Any
    metavar: str | None
    help: str
    spelling: str | None = None


@dataclass(frozen=True)
class Group:
    title: str
    flags: Mapping[str, Flag]

    def spelling(self, name: str) -> str:
        return self.flags[name].spelling or "--" + name.replace("_", "-")

    def arguments(self, given: Given) -> list[str]:
        """The command-line words that would give these values."""
        words = []
        for name in self.flags.keys() & given.keys():
            values = given[name] if isinstance(given[name], list) else [given[name]]
            words += [self.spelling(name) + ("" if v is True else f"={v}") for v in values]
        return sorted(words)


READING = Group(
    "Reading",
    {
        "format": Flag(str, "NAME", "Read as this format, such as bruker.", "--input-format"),
        "dwell_time": Flag(float, "S", "Seconds from one sample to the next."),
        "sweep_width": Flag(float, "HZ", "One over the dwell time."),
        "group_delay": Flag(float, "SAMPLES", "The digital filter's delay."),
        "dead_time": Flag(float, "S", "Time before the first sample; centres the search for p1."),
        "reference_mhz": Flag(float, "MHZ", "The frequency of 0 ppm."),
        "carrier_ppm": Flag(float, "PPM", "The chemical shift at zero offset."),
        "nucleus": Flag(str, "NAME", "The observed nucleus, such as 1H or 13C."),
        "time_unit": Flag(str, "UNIT", "Of a time column that states none: s, ms, us, ns or ps."),
        "columns": Flag(str, "LIST", "What a table's columns hold, as 'time,real,imag'."),
        "decimal": Flag(str, "MARK", "A table's decimal mark, '.' or ',', if it could be either."),
        "variable": Flag(str, "NAME", "The array to read from a .npz or .mat file."),
        "domain": Flag(str, "NAME", "Whether a table or array holds 'time' or 'frequency' data."),
        "conjugate": Flag(bool, None, "Negate the imaginary part, if a spectrum is mirrored."),
    },
)
PROCESSING = Group(
    "Processing an FID",
    {
        "lb": Flag(float, "HZ", "Exponential broadening; with --gb, the width to take away."),
        "gb": Flag(float, "HZ", "Gaussian width of a Lorentz-to-Gauss window."),
        "zero_fill": Flag(int, "POINTS", "Append zeros up to this many points."),
    },
)
PREPARING = Group(
    "Zero field and EPR",
    {
        "preset": Flag(str, "NAME", "The kind of experiment: zulf, lines, echo or trace."),
        "crop": Flag(float, "S", "Time to blank at the start of the trace."),
        "mains": Flag(float, "HZ", "Mains, whose multiples are ignored; 0 for none."),
        "echo_centre": Flag(float, "S", "Time of the echo's centre, instead of finding it."),
        "predict_backward": Flag(bool, None, "Fill the dead time by backward linear prediction."),
    },
)
PHASING = Group(
    "Phasing",
    {
        "method": Flag(str, "NAME", "hybrid (default), network, entropy, closed-form or ensemble."),
        "model": Flag(str, "NAME|PATH", "Weights: a shipped name or a .safetensors file."),
        "device": Flag(str, "NAME", "Torch device; by default a GPU if there is one."),
        "series": Flag(str, "MODE", "Phase a series' traces each, shared or auto (default)."),
        "order": Flag(int, "N", "Degree of the phase polynomial, 0 to 3; by default 1."),
        "p1": Flag(float, "DEGREES", "Hold the first-order term at this value."),
        "dead_time_error": Flag(float, "S", "How well the dead time is known."),
        "include": Flag(list[str], "REGION", "Look only here, as 0.5:4.2ppm; may be repeated."),
        "exclude": Flag(list[str], "REGION", "Ignore this, as -50:50Hz; may be repeated."),
        "objective": Flag(str, "NAME", "What the refinement minimises."),
        "optimizer": Flag(str, "NAME", "How it minimises that."),
        "reference": Flag(Path, "PATH", "A phased spectrum, for the objective 'reference'."),
        "threshold": Flag(float, "PART", "Closed form: least magnitude used, over the tallest."),
    },
)

_OUTPUT, _BATCH = "Output", "Batch"
Output = Annotated[
    Path | None,
    typer.Option(
        "--output",
        "-o",
        help="A folder for the results, or for one dataset a file such as out.npz.",
        rich_help_panel=_OUTPUT,
    ),
]
Format = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="npz (default), csv, nmrpipe, jcamp, nifti or bruker.",
        rich_help_panel=_OUTPUT,
    ),
]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace earlier results.", rich_help_panel=_OUTPUT)
]
Plot = Annotated[
    bool,
    typer.Option(
        "--plot",
        help="Save a before/after picture: beside the result, or in this folder.",
        rich_help_panel=_OUTPUT,
    ),
]
Json = Annotated[
    bool, typer.Option("--json", help="Print one JSON object a line.", rich_help_panel=_OUTPUT)
]
Angles = Annotated[
    str | None,
    typer.Option(
        metavar="PROGRAM",
        help="Also give the angles for topspin, vnmrj, nmrpipe or nmrglue.",
        rich_help_panel=_OUTPUT,
    ),
]
Jobs = Annotated[
    int, typer.Option("--jobs", "-j", min=1, help="Worker processes.", rich_help_panel=_BATCH)
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.", rich_help_panel=_BATCH),
]
Resume = Annotated[
    bool,
    typer.Option("--resume", help="Keep what is finished in the output.", rich_help_panel=_BATCH),
]


def with_groups(**groups: Group) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Put a group's flags in place of each named parameter, which gets those that were given."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def gathered(**values: Any) -> None:
            for key, group in groups.items():
                taken = {name: values.pop(f"{key}_{name}") for name in group.flags}
                values[key] = {n: v for n, v in taken.items() if v is not None and v is not False}
            command(**values)

        own = [p for p in inspect.signature(command).parameters.values() if p.name not in groups]
        added = [_parameter(k, group, name) for k, group in groups.items() for name in group.flags]
        gathered.__signature__ = inspect.Signature(own + added)  # type: ignore[attr-defined]
        gathered.__annotations__ = {item.name: item.annotation for item in own + added}
        return gathered

    return decorate


def _parameter(key: str, group: Group, name: str) -> inspect.Parameter:
    flag = group.flags[name]
    option = typer.Option(
        group.spelling(name), metavar=flag.metavar, help=flag.help, rich_help_panel=group.title
    )
    kind, default = (bool, False) if flag.kind is bool else (flag.kind | None, None)
    return inspect.Parameter(
        f"{key}_{name}",
        inspect.Parameter.KEYWORD_ONLY,
        default=default,
        annotation=Annotated[kind, option],
    )


def phasing_keywords(reading: Given, *groups: Given) -> Given:
    """The keywords of `autophase` that these flags stand for."""
    import phasenet

    keywords = {name: value for group in groups for name, value in group.items()}
    if "dead_time" in reading:
        keywords["dead_time"] = reading["dead_time"]
    if "reference" in keywords:
        keywords["reference"] = phasenet.read(keywords["reference"])
    return keywords
