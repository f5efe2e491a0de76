"""Reading the user's own files for training."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from phasenet.errors import DataError, OptionError, ReadError
from phasenet.io import find_datasets, read
from phasenet.signals import FID, Spectrum

Folders = str | Sequence[str] | None
Loaded = TypeVar("Loaded")

log = logging.getLogger(__name__)


def load_each(
    folders: Folders,
    read_options: Mapping[str, Any],
    convert: Callable[[Path, FID | Spectrum], Loaded],
) -> list[Loaded]:
    """`convert` of every dataset under `folders`.

    One that cannot be read, or for which `convert` raises `DataError`, is skipped with a warning.
    It is an error if that leaves none.
    """
    loaded, refusals = [], []
    for path in _datasets(folders):
        try:
            loaded.append(convert(path, read(path, **read_options)))
        except ReadError as error:
            refusals.append(str(error))
        except DataError as error:
            refusals.append(f"{path}: {error}")
    if folders and not loaded:
        raise DataError(
            f"nothing to train on in {folders}" + "".join(f"; {r}" for r in refusals[:1])
        )
    for refusal in refusals:
        log.warning("Skipped %s", refusal)
    return loaded


def _datasets(folders: Folders) -> Iterator[Path]:
    # Hydra reads a folder named 10 as a number.
    names = [folders] if isinstance(folders, str | int) else folders or ()
    for folder in (Path(str(name)).expanduser() for name in names):
        if not folder.exists():
            raise OptionError(f"{folder}: no such file or folder")
        yield from find_datasets(folder)
