"""Long work: on several cores when that pays, with progress, and with the same numbers either way."""

import multiprocessing
import signal
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from multiprocessing.pool import IMapIterator
from multiprocessing.process import BaseProcess
from typing import TypeVar

from threadpoolctl import threadpool_limits

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

# What is being done, how many steps are done, and how many there are.
Progress = Callable[[str, int, int], None]

_WORTH_PROCESSES_S = 4.0  # each must first import SciPy


def _on_one_thread(function: Callable[[Task], Outcome], task: Task) -> Outcome:
    with threadpool_limits(1):
        return function(task)


@dataclass(frozen=True)
class Workers:
    count: int = 1
    progress: Progress = lambda *_: None

    def map(self, title: str, function: Callable[[Task], Outcome], tasks: Sequence[Task]) -> list[Outcome]:
        """`function` of each task, in order. Both must pickle, and no outcome may depend on another task."""
        outcomes: list[Outcome] = []
        # One BLAS thread: the matrices are small, and their sums then come out alike in every process.
        with threadpool_limits(1):
            for outcome in self._outcomes(function, tasks):
                outcomes.append(outcome)
                self.progress(title, len(outcomes), len(tasks))
        return outcomes

    def _outcomes(self, function: Callable[[Task], Outcome], tasks: Sequence[Task]) -> Iterator[Outcome]:
        started_s = time.perf_counter()
        for done, task in enumerate(tasks):
            if self._pays(time.perf_counter() - started_s, done, len(tasks) - done):
                yield from self._in_processes(function, tasks[done:])
                return
            yield function(task)

    def _pays(self, spent_s: float, done: int, left: int) -> bool:
        """Whether, at the pace so far, the tasks that are left are worth starting processes for."""
        return self.count > 1 and left > 1 and spent_s > 0.5 and spent_s / max(done, 1) * left > _WORTH_PROCESSES_S

    def _in_processes(self, function: Callable[[Task], Outcome], tasks: Sequence[Task]) -> Iterator[Outcome]:
        # The workers inherit deafness to Ctrl-C. It reaches this process alone, which then ends them.
        previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            pool = multiprocessing.get_context("spawn").Pool(min(self.count, len(tasks)))
        finally:
            signal.signal(signal.SIGINT, previous)
        with pool:
            processes = multiprocessing.active_children()
            outcomes = pool.imap(partial(_on_one_thread, function), tasks)
            for _ in tasks:
                yield _next_while_alive(outcomes, processes)


def _next_while_alive(outcomes: "IMapIterator[Outcome]", processes: Sequence[BaseProcess]) -> Outcome:
    """A pool would wait for ever for the task of a worker that the system has killed."""
    while all(process.is_alive() for process in processes):
        with suppress(multiprocessing.TimeoutError):
            return outcomes.next(timeout=1)
    raise MemoryError
