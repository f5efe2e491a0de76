"""Keeps small jobs on one thread."""

from collections.abc import Iterator
from contextlib import contextmanager

import torch

# Below this many traces, waking a second thread for each small operation gains nothing; and if
# another program holds that core, it makes the call several times slower.
_FEWEST_TO_SHARE = 8


@contextmanager
def threads_for(traces: int) -> Iterator[None]:
    """Use one torch thread for few `traces`; the caller's setting comes back afterwards."""
    usual = torch.get_num_threads()
    alone = usual > 1 and traces < _FEWEST_TO_SHARE
    if alone:
        torch.set_num_threads(1)
    try:
        yield
    finally:
        if alone:
            torch.set_num_threads(usual)
