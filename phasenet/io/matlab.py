"""The numeric variables of a MATLAB file, of version 4 to 7.3."""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from phasenet.errors import DataError
from phasenet.io import limits

_BYTES_A_VALUE = 16
_DEEPEST_STRUCT = 4
_WANTED_CLASSES = ("double", "single", "struct", "int", "uint")
# Codes of the elements of a version 5 to 7 file.
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_NUMERIC_CLASSES = range(6, 16)
_COMPLEX_FLAG = 0x800


def read_variables(path: Path) -> dict[str, NDArray[Any]]:
    """Arrays by name, shaped as MATLAB shows them; a struct's fields are named "struct.field"."""
    from scipy.io import matlab

    limits.check_size(path.stat().st_size)
    with path.open("rb") as file:
        try:
            version = matlab.matfile_version(file)[0]
        except (matlab.MatReadError, ValueError, IndexError):
            raise DataError("it is not a MATLAB file") from None
        if version == 2:
            return _read_hdf5(path)
        if version == 1:
            file.seek(0)
            raw = memoryview(file.read())
            _check_elements(raw[128:], "<" if raw[126:128] == b"IM" else ">", padded=False)
        listed = matlab.whosmat(file)
        limits.check_size(sum(math.prod(shape) for _, shape, _ in listed) * _BYTES_A_VALUE)
        wanted = [name for name, _, kind in listed if kind.startswith(_WANTED_CLASSES)]
        loaded = matlab.loadmat(file, variable_names=wanted)
    return {key: array for name in wanted for key, array in _fields(name, loaded[name], 0)}


def _check_elements(
    raw: memoryview, order: str, padded: bool = True
) -> list[tuple[int, memoryview]]:
    """The (type, content) of each element, checked throughout.

    SciPy trusts these codes and sizes: a wrong one can crash the interpreter or exhaust memory.
    """
    elements, at = [], 0
    while at + 8 <= len(raw):
        kind, size = struct.unpack_from(order + "II", raw, at)
        start, at = at + 8, at + 8 + size + (-size % 8 if padded else 0)
        if kind >> 16:  # a small element packs its size, type and content into eight bytes
            kind, size, start, at = kind & 0xFFFF, kind >> 16, start - 4, start
        if start + size > min(at, len(raw)) or kind not in (*_PLAIN_TYPES, _MATRIX, _COMPRESSED):
            raise DataError("the file is truncated or damaged")
        content = raw[start : start + size]
        if kind == _COMPRESSED:
            _check_elements(_inflated(content, order), order)
        elif kind == _MATRIX and size:
            _check_matrix(_check_elements(content, order), order)
        elements.append((kind, content))
    return elements


def _inflated(content: memoryview, order: str) -> memoryview:
    size = 8 + struct.unpack(order + "II", zlib.decompressobj().decompress(content, 8))[1]
    limits.check_size(size)
    return memoryview(zlib.decompressobj().decompress(content, size))


def _check_matrix(parts: list[tuple[int, memoryview]], order: str) -> None:
    """`parts` are the flags, the shape, the name and then the data."""
    flags = struct.unpack_from(order + "I", parts[0][1])[0]
    if flags & 0xFF in _NUMERIC_CLASSES:
        kinds = [kind for kind, _ in parts[3:]]
        if len(kinds) != 1 + bool(flags & _COMPLEX_FLAG) or not set(kinds) <= _PLAIN_TYPES:
            raise DataError("the file is truncated or damaged")


def _fields(name: str, value: Any, depth: int) -> Iterator[tuple[str, NDArray[Any]]]:
    if not isinstance(value, np.ndarray):
        return
    if not value.dtype.names:
        yield name, value
    elif value.size == 1 and depth < _DEEPEST_STRUCT:
        for field in value.dtype.names:
            yield from _fields(f"{name}.{field}", value[field].item(), depth + 1)


def _read_hdf5(path: Path) -> dict[str, NDArray[Any]]:
    import h5py

    found: dict[str, Any] = {}

    def collect(name: str, item: Any) -> None:
        if not isinstance(item, h5py.Dataset) or name.startswith("#") or item.shape is None:
            return
        is_numeric = item.dtype.kind in "iuf" or item.dtype.names == ("real", "imag")
        is_text = item.attrs.get("MATLAB_class") in (b"char", b"logical")
        # MATLAB never stores data in other files, so none is followed there.
        is_own = not (item.is_virtual or item.external or item.attrs.get("MATLAB_empty"))
        if is_numeric and is_own and not is_text:
            found[name.replace("/", ".")] = item

    with h5py.File(path, "r") as file:
        file.visititems(collect)
        limits.check_size(sum(item.size for item in found.values()) * _BYTES_A_VALUE)
        stored = {name: np.asarray(item[()]) for name, item in found.items()}
    return {
        name: (array["real"] + 1j * array["imag"] if array.dtype.names else array).T
        for name, array in stored.items()
    }
