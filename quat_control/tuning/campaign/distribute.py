"""Share a campaign's flights among this machine's cores, or the workers of a Dask cluster."""

from __future__ import annotations

import logging
import multiprocessing
import os
import signal
import threading
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from quat_control.errors import InputError, how_to_install
from quat_control.tuning.campaign.campaign import Campaign, Result

_SECONDS_A_BATCH = 60.0  # Of flight. An interruption loses at most this much for each worker.
_TRIES = 5
_PATIENCE_S = 30.0


def fly_locally(campaign: Campaign, seeds: Sequence[int], workers: int) -> Iterator[list[Result]]:
    """Yield batches of results as they finish. One dead worker ends a pool, so make another."""
    batches = _batches(campaign, seeds, workers)
    context, deaths = multiprocessing.get_context("spawn"), 0
    while batches:
        pool = ProcessPoolExecutor(min(workers, len(batches)), context, _follow_parent)
        try:
            for results in _fly(pool, campaign, batches, lambda: 2 * workers, ()):
                deaths = 0
                yield results
        except BrokenProcessPool:
            if (deaths := deaths + 1) >= _TRIES:
                raise InputError(f"the workers died {_TRIES} times running") from None
        finally:
            pool.shutdown(wait=False, cancel_futures=True)


def fly_on_cluster(
    campaign: Campaign, seeds: Sequence[int], address: str
) -> Iterator[list[Result]]:
    """As `fly_locally`. The scheduler itself hands a dead worker's flights to another."""
    try:
        import distributed
    except ImportError:
        raise InputError(f"--scheduler needs Dask: {how_to_install('cluster')}") from None
    dask: Any = distributed
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = dask.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{address}: no Dask scheduler answers there ({error})") from None
    with client:

        def threads() -> int:
            try:
                client.wait_for_workers(1, timeout=_PATIENCE_S)
                return int(sum(client.nthreads().values()))
            except dask.TimeoutError:
                raise InputError(f"{address}: has had no worker for {_PATIENCE_S:g} s") from None
            except (OSError, RuntimeError):
                raise InputError(f"{address}: the scheduler has gone") from None

        batches = _batches(campaign, seeds, threads())
        executor = client.get_executor(pure=False)
        try:
            yield from _fly(executor, campaign, batches, lambda: 3 * threads(), (Exception,))
        except ModuleNotFoundError as error:
            cause = f"install quat_control on it and its workers ({error})"
            raise InputError(f"{address}: {cause}") from None


def _batches(campaign: Campaign, seeds: Sequence[int], workers: int) -> deque[Sequence[int]]:
    size = min(int(_SECONDS_A_BATCH / campaign.scenario.duration_s), len(seeds) // (4 * workers))
    size = max(size, 1)
    return deque(seeds[first : first + size] for first in range(0, len(seeds), size))


def _fly(
    executor: Executor,
    campaign: Campaign,
    batches: deque[Sequence[int]],
    capacity: Callable[[], int],
    retried: tuple[type[Exception], ...],
) -> Iterator[list[Result]]:
    """Work through `batches`. Whatever goes wrong, those not yet flown are left in it."""
    running: dict[Future[list[Result]], Sequence[int]] = {}
    tries: Counter[int] = Counter()
    try:
        while batches or running:
            for _ in range(min(capacity() - len(running), len(batches))):
                running[executor.submit(campaign.fly, batches[0])] = batches[0]
                batches.popleft()
            for future in wait(running, 5.0, FIRST_COMPLETED).done:
                first = running[future][0]
                try:
                    results = future.result()
                except retried:
                    tries[first] += 1
                    if tries[first] >= _TRIES:
                        raise
                    batches.append(running.pop(future))
                else:
                    del running[future]
                    yield results
    finally:
        batches.extend(running.values())


def _follow_parent() -> None:
    """In a worker: leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
