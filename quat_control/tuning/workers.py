"""Worker processes that leave Ctrl-C to their parent, and never outlive it."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

Run = Callable[[Iterable[Callable[[], Any]]], list[Any]]
"""Calls each job, and returns the results in the jobs' order."""


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class WorkerPool(ProcessPoolExecutor):
    def __init__(self, count: int) -> None:
        # A fork would copy the locks of the progress bar's thread.
        super().__init__(count, multiprocessing.get_context("spawn"), _follow_parent)

    def submit(self, job: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        # Workers start in here, and inherit this mask from their first instruction on.
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        try:
            return super().submit(job, *args, **kwargs)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def workers(count: int) -> Iterator[Run]:
    if count < 2:
        yield lambda jobs: [job() for job in jobs]
        return
    pool = WorkerPool(count)

    def run(jobs: Iterable[Callable[[], Any]]) -> list[Any]:
        futures = [pool.submit(job) for job in jobs]
        return [future.result() for future in futures]

    try:
        yield run
    finally:
        pool.shutdown(cancel_futures=True)


def _follow_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=wait, daemon=True).start()
