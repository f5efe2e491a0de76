"""Keeps small jobs on one thread."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

import torch
from threadpoolctl import ThreadpoolController

# Below this many traces, waking a second thread for each small operation gains nothing; and if
# another program holds that core, it makes the call several times slower.
_FEWEST_TO_SHARE = 8


@cache
def _pools() -> list[tuple[Callable[[], int], Callable[[int], None]]]:
    """How to read and set the number of threads of torch and of NumPy's linear algebra."""
    libraries = ThreadpoolController().select(user_api="blas").lib_controllers
    blas = [(library.get_num_threads, library.set_num_threads) for library in libraries]
    return [(torch.get_num_threads, torch.set_num_threads), *blas]


@contextmanager
def threads_for(traces: int) -> Iterator[None]:
    """Use one thread for few `traces`; the caller's settings come back afterwards."""
    pools = _pools() if traces < _FEWEST_TO_SHARE else []
    changed = [(set_to, usual) for read, set_to in pools if (usual := read() or 1) > 1]
    for set_to, _ in changed:
        set_to(1)
    try:
        yield
    finally:
        for set_to, usual in changed:
            set_to(usual)
