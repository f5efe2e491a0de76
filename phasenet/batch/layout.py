"""Finding the datasets of a batch, and giving each its own place in the output."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, count
from pathlib import Path

from phasenet.batch.angle_table import is_angle_table
from phasenet.batch.corrections import Corrections
from phasenet.errors import OptionError
from phasenet.io import formats
from phasenet.io.discovery import find_datasets, recognise

SUMMARY = "summary.csv"
JOURNAL = ".phasenet-journal"
_PLOTS = "phasenet-plots"

AnyPath = str | os.PathLike[str]


@dataclass(frozen=True, slots=True)
class Task:
    """One dataset and the files to make of it. With `corrections`, it is phased by those."""

    path: Path
    output: Path | None = None
    format: str | None = None
    plot: Path | None = None
    corrections: Corrections | None = None

    @property
    def files(self) -> list[Path]:
        return [file for file in (self.output, self.plot) if file is not None]


@dataclass(frozen=True)
class Plan:
    """The tasks of a batch; `folder` gets their results, the summary and the journal."""

    tasks: Sequence[Task]
    folder: Path | None = None

    def check_outside_inputs(self, files: Iterable[Path]) -> None:
        """Raise `OptionError` if one of `files` is a dataset or lies in one."""
        inputs = {os.fspath(_whole(task.path).resolve()): task.path for task in self.tasks}
        for file in files:
            resolved = file.resolve()
            for place in map(os.fspath, (resolved, *resolved.parents)):
                if place in inputs:
                    raise OptionError(
                        f"{file}: this would write into the input {inputs[place]}; "
                        "choose another place"
                    )


def plan(
    paths: AnyPath | Iterable[AnyPath],
    output: AnyPath | None = None,
    *,
    format: str | None = None,
    plot: bool = False,
    overwrite: bool = False,
) -> Plan:
    """Find every dataset under `paths`, and name its results.

    `output` is a folder that mirrors the inputs; for a single dataset, it may be a file with the
    suffix of a format. Without it, plots get a new name in the working folder, or with
    `overwrite` their usual one.
    """
    given = [paths] if isinstance(paths, str | os.PathLike) else paths
    roots = [Path(path).expanduser() for path in given]
    target = None if output is None else Path(output).expanduser()
    if not roots:
        raise OptionError("name at least one file or folder")
    if format is not None and target is None:
        raise OptionError("--format is that of the output, so it needs -o; see --input-format")
    datasets = datasets_under(roots, target)
    if target is None:
        pictures = _loose_plots(roots, datasets, overwrite) if plot else [None] * len(datasets)
        return Plan([Task(path, plot=at) for path, at in zip(datasets, pictures, strict=True)])
    if suffix := _format_suffix(target):
        planned = Plan([_single(datasets, target, suffix, format, plot)])
    else:
        planned = Plan(list(_mirrored(roots, datasets, target, format or "npz", plot)), target)
    summary = [planned.folder / SUMMARY] if planned.folder else []
    planned.check_outside_inputs(chain(summary, *(task.files for task in planned.tasks)))
    return planned


def datasets_under(roots: Sequence[Path], output: Path | None = None) -> list[Path]:
    """Each dataset once, earlier results in `output` apart. A root with none stands for itself."""
    found: dict[str, Path] = {}
    results = None if output is None else output.resolve()
    for root in roots:
        paths = [path for path in find_datasets(root) if path == root or not is_angle_table(path)]
        if results and paths != [root] and results.is_relative_to(root.resolve()):
            inputs = [path for path in paths if not path.resolve().is_relative_to(results)]
            is_ours = results.is_file() or (results / JOURNAL).exists()
            if results == root.resolve() or (inputs != paths and not is_ours):
                raise OptionError(f"{output}: it holds input; choose another folder for results")
            paths = inputs
        for path in paths or [root]:
            found.setdefault(os.path.realpath(path), path)
    return list(found.values())


def _whole(dataset: Path) -> Path:
    """The experiment folder, if `dataset` is only a part of one."""
    name = _format_of(dataset)
    if name == "bruker":
        return formats.module_of(name).experiment_of(_absolute(dataset))
    return dataset.parent if name == "varian" and dataset.is_file() else dataset


def _format_of(dataset: Path) -> str | None:
    try:
        return recognise(dataset)
    except OSError:  # reading it will say why
        return None


def _absolute(path: Path) -> Path:
    """Without "..", but with links as the user sees them."""
    return Path(os.path.normpath(path.absolute()))


def _named_by(dataset: Path) -> Path:
    """The path whose name a result takes: 10/fid is known as 10."""
    path = _absolute(dataset)
    return path.parent if path.name in ("fid", "ser", "acqus", "procpar") else path


def _format_suffix(target: Path) -> str | None:
    suffixes = (suffix for output in formats.OUTPUTS.values() for suffix in output.suffixes)
    found = next((suffix for suffix in suffixes if target.name.lower().endswith(suffix)), None)
    return None if target.is_dir() else found


def _single(
    datasets: list[Path], target: Path, suffix: str, format: str | None, plot: bool
) -> Task:
    if len(datasets) > 1:
        raise OptionError(f"{target}: one file cannot hold {len(datasets)} datasets; name a folder")
    if suffix not in formats.output_for(target, format).suffixes:
        raise OptionError(f"{target}: its suffix is not that of --format {format}")
    picture = target.with_name(target.name[: -len(suffix)] + ".png") if plot else None
    return Task(datasets[0], target, format, picture)


def _mirrored(
    roots: list[Path], datasets: list[Path], folder: Path, format: str, plot: bool
) -> Iterator[Task]:
    suffix = "".join(formats.output_for(folder, format).suffixes[:1])
    for path, name in zip(datasets, _names(roots, datasets, suffix), strict=True):
        picture = folder / f"{name}.png" if plot else None
        yield Task(path, folder / f"{name}{suffix}", format, picture)


def _names(roots: list[Path], datasets: list[Path], suffix: str) -> Iterator[str]:
    """A relative name without a suffix for each dataset, unique even where case is ignored."""
    if len(roots) == 1 and datasets != roots:
        base = _absolute(roots[0])
    else:
        base = Path(os.path.commonpath([_named_by(root).parent for root in roots]))
    full = [os.path.relpath(_named_by(path), base) for path in datasets]
    short = [
        _stem(name) if path.is_file() and _named_by(path).name == path.name else name
        for name, path in zip(full, datasets, strict=True)
    ]
    wanted = Counter(name.casefold() for name in short)
    taken = {os.fspath(folder).casefold() for name in full for folder in Path(name).parents}
    taken |= {SUMMARY, JOURNAL}
    for whole, stem in zip(full, short, strict=True):
        first = [stem] if wanted[stem.casefold()] == 1 else []
        for name in chain(first, [whole], (f"{whole}-{number}" for number in count(2))):
            files = {f"{name}{ending}".casefold() for ending in (suffix, ".png")}
            if taken.isdisjoint(files):
                taken |= files
                yield name
                break


def _stem(name: str) -> str:
    return os.path.splitext(name.removesuffix(".gz"))[0]  # noqa: PTH122


def _loose_plots(roots: list[Path], datasets: list[Path], overwrite: bool) -> Sequence[Path | None]:
    """Places for plots in the working folder, or beside an input that holds that folder."""
    folder = Path()
    for root in map(_whole, roots):
        if folder.resolve().is_relative_to(root.resolve()):
            folder = root.resolve().parent
    names = list(_names(roots, datasets, ".png"))
    stem, suffix = (Path(names[0]).name, ".png") if len(names) == 1 else (_PLOTS, "")
    numbered = (folder / f"{stem}-{number}{suffix}" for number in count(2))
    places = chain([folder / f"{stem}{suffix}"], numbered)
    free = next(place for place in places if overwrite or not os.path.lexists(place))
    return [free] if suffix else [free / f"{name}.png" for name in names]
