"""Share a campaign's flights among this machine's cores, or the workers of a Dask cluster."""

from __future__ import annotations

import logging
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from quat_control.errors import InputError, how_to_install
from quat_control.tuning.campaign.campaign import Campaign, Result
from quat_control.tuning.workers import WorkerPool

_SECONDS_A_BATCH = 60.0  # Of flight. An interruption loses at most this much for each worker.
_TRIES = 5
_PATIENCE_S = 30.0  # For a cluster to have a worker.
_CONNECT_S = 10.0
_POLL_S = 5.0  # Between two looks at the size of a cluster.
_LEAST_BATCHES = 4  # For each worker, so that all finish at about one time.


def fly_locally(campaign: Campaign, seeds: Sequence[int], workers: int) -> Iterator[list[Result]]:
    """Yield batches of results as they finish. One dead worker ends a pool, so make another."""
    batches = _batches(campaign, seeds, workers)
    deaths = 0
    while batches:
        pool = WorkerPool(min(workers, len(batches)))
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
        client = dask.Client(address, timeout=_CONNECT_S, set_as_default=False)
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
    size = min(
        int(_SECONDS_A_BATCH / campaign.scenario.duration_s),
        len(seeds) // (_LEAST_BATCHES * workers),
    )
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
            for future in wait(running, _POLL_S, FIRST_COMPLETED).done:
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
