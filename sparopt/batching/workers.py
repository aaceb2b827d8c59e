"""Where jobs run: local processes, or a dask.distributed cluster."""

import multiprocessing
import os
import queue
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any, Protocol

from sparopt.batching.job import Done, Job, run_job
from sparopt.compiling import cores
from sparopt.errors import refusal

_ATTEMPTS = 2
_SPELL_SECONDS = 0.1
_PATIENCE_SECONDS = 60  # With a cluster that has no workers.


class WorkerLost(Exception):
    """The process that held a job died."""


class Workers(Protocol):
    slots: int

    def run(self, slot: int, job: Job) -> Done: ...

    def close(self) -> None: ...


def _follow_parent(lifeline: Connection) -> None:
    """A worker whose parent was killed must not run on.

    Only the parent holds the pipe's other end, which closes with it. On Windows, `getppid` would not change.
    """

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class LocalWorkers:
    """A pool of one process for each slot, so that a death takes only its own job along."""

    def __init__(self, processes: int) -> None:
        self.slots = processes
        self._pools: dict[int, Any] = {}
        self._closed = False
        self._lifeline, self._held_end = multiprocessing.Pipe(duplex=False)
        self._environment = {
            "SPAROPT_THREADS": str(max(cores() // processes, 1)),
            "OMP_NUM_THREADS": "1",
            "OPENBLAS_NUM_THREADS": "1",
        }

    def run(self, slot: int, job: Job) -> Done:
        from loky import BrokenProcessPool, ProcessPoolExecutor

        if self._closed:
            raise WorkerLost
        if slot not in self._pools:
            self._pools[slot] = ProcessPoolExecutor(
                1, initializer=_follow_parent, initargs=(self._lifeline,), env=self._environment
            )
        try:
            done: Done = self._pools[slot].submit(run_job, job).result()
        except BrokenProcessPool:
            self._pools.pop(slot).shutdown(wait=False)
            raise WorkerLost from None
        return done

    def close(self) -> None:
        self._closed = True
        for pool in list(self._pools.values()):
            pool.shutdown(kill_workers=True)
        self._held_end.close()
        self._lifeline.close()


def _run_once(job: Job, attempt: str) -> Done | None:
    """Dask hands a dead worker's task to others by itself. They decline it, so only our attempts count."""
    from distributed import Event

    begun = Event(attempt)
    if begun.is_set():
        return None
    begun.set()
    return run_job(job)


class ClusterWorkers:
    """One job at a time for each worker, so that a death takes only its own job along."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise refusal(
                "dask-missing", '--scheduler needs dask: pip install "sparopt[cluster]"', extra="cluster"
            ) from None
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise refusal(
                "scheduler-unreachable",
                f'--scheduler: "{address}" cannot be reached: {error}',
                address=address,
            ) from None
        with suppress(TimeoutError):
            self._client.wait_for_workers(1, timeout=_PATIENCE_SECONDS)
        if not self._client.nthreads():
            self.close()
            raise refusal(
                "scheduler-without-workers", f'--scheduler: "{address}" has no workers', address=address
            )
        self.slots = len(self._client.nthreads())

    def run(self, slot: int, job: Job) -> Done:
        from distributed import Event, KilledWorker

        attempt = f"sparopt-{uuid.uuid4().hex}"
        seen = time.monotonic()  # When the cluster last had a worker.
        future = self._client.submit(_run_once, job, attempt, pure=False)
        while time.monotonic() - seen < _PATIENCE_SECONDS:
            try:
                done: Done | None = future.result(timeout=5)
            except TimeoutError:
                seen = time.monotonic() if self._client.nthreads() else seen
                continue
            except KilledWorker:
                done = None
            # Dask runs a task again if the worker that holds its result dies, so a lost attempt stays begun.
            if done is None:
                raise WorkerLost
            future.release()
            Event(attempt, self._client).clear()
            return done
        return Done.failed("the cluster has had no workers for a minute")

    def close(self) -> None:
        self._client.close()


def _attempt(workers: Workers, slot: int, job: Job) -> Done:
    for _ in range(_ATTEMPTS):
        try:
            return workers.run(slot, job)
        except WorkerLost:
            continue
        except BaseException as error:
            # A cancelled task is no Exception, and its job still needs an outcome.
            return Done.failed(f"{type(error).__name__}: {error}")
    return Done.failed(f"its worker died {_ATTEMPTS} times; it may have run out of memory")


def _next_of(finished: queue.SimpleQueue[tuple[int, Done]]) -> tuple[int, Done]:
    """Wait in short spells, since on Windows Ctrl-C does not end a wait."""
    while True:
        with suppress(queue.Empty):
            return finished.get(timeout=_SPELL_SECONDS)


def run_all(workers: Workers, jobs: dict[int, Job]) -> Iterator[tuple[int, Done]]:
    """Each job's number and outcome, as they finish."""
    waiting = list(reversed(jobs))
    finished = queue.SimpleQueue[tuple[int, Done]]()

    def serve(slot: int) -> None:
        with suppress(IndexError):
            while True:
                number = waiting.pop()
                finished.put((number, _attempt(workers, slot, jobs[number])))

    for slot in range(min(workers.slots, len(jobs))):
        threading.Thread(target=serve, args=(slot,), daemon=True).start()
    try:
        for _ in jobs:
            yield _next_of(finished)
    finally:
        waiting.clear()
