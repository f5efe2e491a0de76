"""Running jobs in this process, or in worker processes that may die."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from queue import SimpleQueue

import threadpoolctl
import torch

from phasenet.batch.outcome import Outcome
from phasenet.batch.work import Job
from phasenet.errors import PhasenetError

ATTEMPTS = 3
WORKER_DIED = "each worker that tried it died, perhaps for lack of memory"
# Outcomes come in order, so the others need work in hand while one dataset takes long.
_JOBS_AHEAD = 16

_busy = threading.Lock()


@dataclass(frozen=True)
class Workers:
    """`submit` starts a job and gives a way to wait for it; `capacity` jobs may be under way."""

    submit: Callable[[Job], Callable[[], Outcome]]
    capacity: int


@contextmanager
def this_process() -> Iterator[Workers]:
    yield Workers(lambda job: job, 1)


@contextmanager
def processes(count: int) -> Iterator[Workers]:
    """On leaving, jobs that have begun finish, and the others are dropped."""
    # Only SimpleQueues pass between the threads. Ctrl-C can strike while an executor's or a
    # future's lock is held, and shutting down would then wait for ever.
    stopping = threading.Event()
    waiting: SimpleQueue[tuple[Job, SimpleQueue[Outcome | Exception]] | None] = SimpleQueue()

    def serve(lane: _Lane) -> None:
        for job, reply in iter(waiting.get, None):
            try:
                reply.put(lane.run(job))
            except Exception as error:
                reply.put(error)
        lane.close()

    def submit(job: Job) -> Callable[[], Outcome]:
        reply: SimpleQueue[Outcome | Exception] = SimpleQueue()
        waiting.put((job, reply))

        def wait() -> Outcome:
            if isinstance(outcome := reply.get(), Exception):
                raise outcome
            return outcome

        return wait

    threads = [
        threading.Thread(target=serve, args=[_Lane(stopping)], daemon=True) for _ in range(count)
    ]
    try:
        for thread in threads:
            thread.start()
        yield Workers(submit, _JOBS_AHEAD * count)
    finally:
        stopping.set()
        for _ in threads:
            waiting.put(None)
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join()


class _Lane:
    """One worker process with one job at a time, so that its death is laid at the right door."""

    def __init__(self, stopping: threading.Event) -> None:
        self._stopping = stopping
        self._pool: ProcessPoolExecutor | None = None
        self._has_started = False

    def run(self, job: Job) -> Outcome:
        for _ in range(ATTEMPTS):
            if self._stopping.is_set():
                return job.failed("the batch was stopped")
            try:
                return self._started().submit(_run_to_the_end, job).result()
            except (BrokenProcessPool, EOFError, ConnectionError):
                self.close()
        if not self._has_started:
            raise PhasenetError(
                "worker processes do not start; in a script, run the batch under "
                "`if __name__ == '__main__':`"
            )
        return job.failed(WORKER_DIED)

    def _started(self) -> ProcessPoolExecutor:
        if self._pool is None:
            self._pool = ProcessPoolExecutor(1, _context(), initializer=_prepare_worker)
            if hasattr(signal, "pthread_sigmask"):
                # The worker inherits this thread's mask, which keeps Ctrl-C out of its imports.
                signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            self._pool.submit(os.getpid).result()
            self._has_started = True
        return self._pool

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown()
            self._pool = None


@cache
def _context() -> multiprocessing.context.BaseContext:
    """A fork server imports torch once for all workers; a plain fork is unsafe with threads."""
    if "forkserver" not in multiprocessing.get_all_start_methods():
        return multiprocessing.get_context("spawn")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__])
    return context


def use_one_thread() -> None:
    """Workers share the cores by being many; threads within each would only contend."""
    torch.set_num_threads(1)
    _limit_blas()


@cache
def _limit_blas() -> None:
    threadpoolctl.threadpool_limits(1, user_api="blas")


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    use_one_thread()
    threading.Thread(target=_leave_with_parent, daemon=True).start()


def _leave_with_parent() -> None:
    """If the batch is killed, finish the file in hand and exit."""
    if parent := multiprocessing.parent_process():
        parent.join()
        with _busy:
            os._exit(1)


def _run_to_the_end(job: Job) -> Outcome:
    with _busy:
        return job()
