"""Letting a batch's workers import torch while the command does, and not after it."""

import multiprocessing
import signal


def start_fork_server(jobs: int) -> None:
    """Start the server that `phasenet.batch.workers` would start later, if it will be needed."""
    if jobs < 2 or "forkserver" not in multiprocessing.get_all_start_methods():
        return
    from multiprocessing import forkserver, resource_tracker

    forkserver.set_forkserver_preload(["phasenet.batch.workers"])
    resource_tracker.ensure_running()  # first, as starting it would undo the mask
    # The server inherits the mask, which keeps Ctrl-C out of its imports.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        forkserver.ensure_running()
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
