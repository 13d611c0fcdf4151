"""Spreads runs over the cores."""

import multiprocessing
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing, contextmanager
from typing import Any, TypeVar

from simulator.loop.worker import Worker

Job = TypeVar("Job")
Result = TypeVar("Result")


def cores() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return usable or 1


def in_parallel(work: Callable[[Job], Result], jobs: Sequence[Job]) -> Iterator[Result]:
    """The results, in the order of the jobs."""
    workers = min(cores(), len(jobs))
    if workers < 2:
        yield from map(work, jobs)
        return
    # Workers with a core each gain nothing from NumPy's own threads, which spin as they wait.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"))
    try:
        yield from pool.map(work, jobs)
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def in_background(work: Callable[..., Result], *arguments: Any) -> Iterator[Callable[[], Result]]:
    """Works on what other processes leave of the cores. What it gives waits for the result."""
    with closing(Worker()) as worker:
        worker.ask(_make_way)
        worker.ask(_call, work, *arguments)
        yield worker.answer


def _make_way() -> None:
    if hasattr(os, "nice"):
        os.nice(10)


def _call(_: None, work: Callable[..., Result], *arguments: Any) -> Result:
    return work(*arguments)
