"""Threads that share a kernel's work."""

import os
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import pairwise
from typing import Any

import numpy as np

from edge.arrays import Ints
from simulator.jit import count_up, lean_kernel, read_count

LEAST_PEOPLE_A_THREAD = 500
BATCH = 128
"""The bodies that a thread takes on at a time."""
MOST_LOOKS = 400_000
"""About 0.2 ms. A batch that takes longer is with a thread that has lost its core."""
NAP_S = 0.0002
MOST_NAPS = 2
"""A wait of more is a time slice that another program got, and not just an interrupt."""
MOST_ALONE = 64
"""The most calls in a row that the caller makes alone, because helpers kept losing their cores."""
_CACHE_LINE = 16
"""In 32-bit numbers. Each counter has a line of its own, or threads would slow each other."""


def _keep_to_own_cores(number: int, threads: int) -> None:
    """Left alone, Linux runs threads that wake each other for a millisecond on one core."""
    if hasattr(os, "sched_setaffinity"):
        cores = sorted(os.sched_getaffinity(0))
        os.sched_setaffinity(0, cores[number::threads] or cores)


@lean_kernel
def next_batch(counters: Ints, thread: int, count: int) -> tuple[int, int]:
    """Bodies that no thread has yet taken in this phase, or an empty range.

    A thread begins with its own stretch, which is in its core's cache, and then helps the others.
    """
    threads, batches = len(counters) - 1, (count + BATCH - 1) // BATCH
    for turn in range(threads):
        owner = (thread + turn) % threads
        batch = batches * owner // threads + count_up(counters[owner])
        if batch < batches * (owner + 1) // threads:
            return batch * BATCH, min(count, (batch + 1) * BATCH)
    return 0, 0


@lean_kernel
def finish_batch(counters: Ints) -> None:
    count_up(counters[-1])


@lean_kernel
def phase_ends(counters: Ints, count: int) -> bool:
    """Waits a moment for the batches that other threads are still on."""
    for _ in range(MOST_LOOKS):  # noqa: SIM110 (Numba has no generator expressions)
        if read_count(counters[-1]) * BATCH >= count:
            return True
    return False


def _until_done(kernel: Callable[..., bool], *arguments: Any) -> None:
    while not kernel(*arguments):
        time.sleep(NAP_S)


class KernelPool:
    """Splits the crowd among threads, the caller's among them, to run a Numba kernel on it."""

    def __init__(self, threads: int) -> None:
        self._helpers = [
            ThreadPoolExecutor(1, initializer=_keep_to_own_cores, initargs=(number, threads))
            for number in range(1, threads)
        ]
        self._alone_for = self._next_alone_for = 0

    def share(self, kernel: Callable[..., Any], count: int, *arguments: Any) -> list[Any]:
        """Calls `kernel(first, last, *arguments)` in each thread, on its stretch of bodies."""
        parts = self._threads_for(count)
        own, *stretches = pairwise(count * part // parts for part in range(parts + 1))
        jobs = [
            (helper.submit(kernel, *stretch, *arguments), stretch)
            for helper, stretch in zip(self._helpers, stretches, strict=False)
        ]
        results = [kernel(*own, *arguments)]
        for job, stretch in jobs:  # a helper that has not yet begun is not waited for
            results.append(kernel(*stretch, *arguments) if job.cancel() else job.result())
        return results

    def in_phases(
        self, kernel: Callable[..., bool], phases: int, count: int, *arguments: Any
    ) -> None:
        """Runs `kernel(counters, thread, count, *arguments)` in each thread, with one hand-off.

        In each phase the kernel works on `next_batch(counters[phase], ...)` while there is one. It
        returns False unless `phase_ends`, and is then called again. No work belongs to a thread
        until it takes it, so one that starts late holds nobody up.
        """
        threads = self._threads_for(count)
        counters = np.zeros((phases, threads + 1, _CACHE_LINE), np.int32)
        jobs = [
            helper.submit(_until_done, kernel, counters, thread, count, *arguments)
            for thread, helper in enumerate(self._helpers[: threads - 1], 1)
        ]
        naps = 0
        while not kernel(counters, 0, count, *arguments):
            naps += 1
            time.sleep(NAP_S)
            for job in filter(Future.done, jobs):
                job.result()  # a helper that failed would be waited for for ever
        for job in jobs:
            job.cancel()
        if not jobs:
            self._alone_for = max(0, self._alone_for - 1)
        elif naps > MOST_NAPS:
            self._alone_for = self._next_alone_for
            self._next_alone_for = min(MOST_ALONE, 2 * self._next_alone_for + 1)
        else:
            self._next_alone_for = self._next_alone_for * 3 // 4

    def _threads_for(self, count: int) -> int:
        if self._alone_for:
            return 1
        return max(1, min(len(self._helpers) + 1, count // LEAST_PEOPLE_A_THREAD))
