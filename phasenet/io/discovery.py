"""Telling what a path holds, and finding the datasets in a tree."""

import os
from collections.abc import Iterator
from pathlib import Path

from phasenet.io import formats

# Folders that archivers and file servers add; hidden names are skipped as well.
_LITTER = {"__MACOSX", "@eaDir", "__pycache__"}


def recognise(path: str | os.PathLike[str]) -> str | None:
    """The name of the format of a file or folder, from its name and first bytes, or None."""
    path = Path(path)
    # Pipes and devices are left alone: reading one may never return.
    if not (path.is_dir() or path.is_file()):
        return None
    return next((name for name, module in formats.readers_for(path) if module.matches(path)), None)


def find_datasets(root: str | os.PathLike[str]) -> Iterator[Path]:
    """Walk `root` lazily in sorted order, and yield each dataset once.

    What looks like a dataset but is damaged or cannot be opened is yielded too, so that `read`
    reports it. A `root` that is no folder is yielded as it is.
    """
    root = Path(root)
    if root.is_dir():
        yield from _walk(root, set())
    else:
        yield root


def _walk(folder: Path, seen: set[Path]) -> Iterator[Path]:
    resolved = folder.resolve()
    if resolved in seen:
        return
    seen.add(resolved)
    try:
        entries = None if recognise(folder) else sorted(folder.iterdir())
    except OSError:
        entries = None
    if entries is None:
        yield folder
        return
    for entry in entries:
        if entry.name.startswith(".") or entry.name in _LITTER:
            continue
        if os.path.isdir(entry):  # noqa: PTH112 (Path.is_dir raises where access is denied)
            yield from _walk(entry, seen)
        elif _is_dataset(entry):
            yield entry


def _is_dataset(file: Path) -> bool:
    try:
        name = recognise(file)
        if name is None:
            return False
        listed = getattr(formats.module_of(name), "listed", None)
        return listed is None or bool(listed(file))
    except OSError:
        return True
