"""Hands jobs to the worker process one at a time, and replaces the process when it dies or will not stop."""

import multiprocessing
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sparopt.app import worker
from sparopt.app.refusal import Refusal

_GRACE_SECONDS = 1.5  # For a cancelled job to stop by itself, which keeps the worker warm.
_POLL_SECONDS = 0.05
_CRASHED = "The solver stopped unexpectedly, perhaps for want of memory. Your work is safe; try again."


@dataclass(eq=False)
class Job:
    step: str
    task: Callable[..., Any]
    arguments: tuple[Any, ...]
    background: bool = False  # It gives way to any other job, and starts again afterwards.
    future: Future[Any] = field(default_factory=Future)  # Its exception is a Refusal.
    phase: str = ""
    best: str = ""  # The cost and the gap of its best plan so far, in words.
    stopping: bool = False  # Whether its answer so far has been asked for.
    began: float = field(default_factory=time.monotonic)


class Runner:
    """Runs the jobs.

    A future gets its outcome while `lock` is held, so its callbacks may change what that guards.
    """

    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self.lock = threading.Condition()
        self._jobs: list[Job] = []  # The running one too.
        self._closed = False
        # A killed worker leaves semaphores, which Python's tracker removes. It need not tell the planner.
        sys.warnoptions.append("ignore:resource_tracker")
        self._start_worker()
        self._thread = threading.Thread(target=self._run_all, daemon=True)
        self._thread.start()

    def submit(self, job: Job) -> None:
        with self.lock:
            self._jobs.append(job)
            self.lock.notify()

    def jobs(self) -> list[Job]:
        """Return the jobs that are not done, the most urgent first."""
        with self.lock:
            return sorted(
                (job for job in self._jobs if not job.future.done()), key=lambda job: job.background
            )

    def cancel(self, chosen: Callable[[Job], bool] = lambda _: True) -> None:
        with self.lock:
            for job in filter(chosen, self.jobs()):
                job.future.cancel()

    def close(self) -> None:
        with self.lock:
            self._closed = True
            self.cancel()
            self.lock.notify()
        self._thread.join()
        self._end_worker()

    def _start_worker(self) -> None:
        context = multiprocessing.get_context("spawn")  # A fork after a threaded solve hangs.
        self._pipe, other_end = context.Pipe()
        self._process = context.Process(target=worker.work, args=(other_end, self._scratch), daemon=True)
        self._process.start()
        other_end.close()

    def _end_worker(self) -> None:
        self._process.kill()
        self._process.join()
        self._pipe.close()

    def _replace_worker(self) -> None:
        if not self._closed:
            self._end_worker()
            self._start_worker()

    def _next(self) -> Job | None:
        with self.lock:
            self.lock.wait_for(lambda: self._closed or self.jobs())
            self._jobs = self.jobs()
            return None if self._closed else self._jobs[0]

    def _run_all(self) -> None:
        for job in iter(self._next, None):
            if not self._process.is_alive():
                self._replace_worker()
            try:
                outcome, value = self._run(job)
            except (EOFError, OSError):
                outcome = "failed"
                value = [_CRASHED]
                self._replace_worker()
            with self.lock:
                if outcome == "done" and not job.future.done():
                    job.future.set_result(value)
                elif outcome == "failed" and not job.future.done():
                    job.future.set_exception(Refusal(*value, code="failed", status=422))

    def _request_for(self, job: Job) -> str | None:
        """Return what the worker should be told about the job that it is running, if anything."""
        in_the_way = job.background and any(not other.background for other in self.jobs())
        if in_the_way or job.future.cancelled():
            return worker.ABANDON
        return worker.STOP if job.stopping else None

    def _run(self, job: Job) -> tuple[worker.Outcome, Any]:
        self._pipe.send((job.task, job.arguments))
        sent: set[str] = set()
        deadline = None
        while not self._closed:
            if self._pipe.poll(_POLL_SECONDS):
                kind, value = self._pipe.recv()
                if kind == "phase":
                    job.phase = value
                elif kind == "best":
                    job.best = value
                else:
                    return kind, value
            request = self._request_for(job)
            if request and request not in sent:
                self._pipe.send(request)
                sent.add(request)
            if job.future.cancelled():
                deadline = deadline or time.monotonic() + _GRACE_SECONDS
                if time.monotonic() > deadline:
                    self._replace_worker()
                    break
        return "abandoned", None
