"""Long work: on several cores when that pays, with progress, and with the same numbers either way."""

import pickle
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import ContextDecorator, ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache
from statistics import fmean
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from gnss_fe import console
from gnss_fe.console import Progress
from gnss_fe.formats.output import on_ctrl_c
from gnss_fe.scenario.quantities import read_argument, whole

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


_WORTH_PROCESSES_S = 3.0  # each must first import SciPy
_MOST_WORKERS = 256

# Once it has freed a block this large, glibc keeps its heap rather than map each batch's arrays afresh.
bytes(30_000_000)


@cache
def _thread_pools() -> ThreadpoolController:
    """Looking for the libraries takes milliseconds, so it is done once."""
    import scipy.linalg  # noqa: F401  (it has a BLAS of its own, which must be loaded to be limited)

    return ThreadpoolController()


class _OneBlasThread(ContextDecorator):
    """The matrices are small, and on one thread their sums come out alike in every process.

    The setting is the whole process's. Of calls that overlap in threads, the last to end restores it.
    """

    _lock, _limits, _users = threading.Lock(), ExitStack(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._limits.enter_context(_thread_pools().limit(limits=1))
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limits.close()


ONE_BLAS_THREAD = _OneBlasThread()
_SENT: list[Callable[[Any], Any]] = []  # in a worker; it stays, and so does whatever it has cached


def _in_worker(task: object, pickled: bytes = b"") -> list[Any]:
    """The outcome; or none, if this worker has yet to be sent the function."""
    if pickled and not _SENT:
        _SENT.append(pickle.loads(pickled))
    with ONE_BLAS_THREAD:
        return [function(task) for function in _SENT]


def _done_here(function: Callable[[Task], Outcome], task: Task) -> Future[Outcome]:
    """An error waits for its turn, so that the same one is raised however the tasks were shared."""
    future: Future[Outcome] = Future()
    try:
        future.set_result(function(task))
    except Exception as error:
        future.set_exception(error)
    return future


@dataclass(frozen=True)
class Workers:
    count: int = 1
    progress: Progress = console.no_progress

    def map(self, title: str, function: Callable[[Task], Outcome], tasks: Sequence[Task]) -> list[Outcome]:
        """`function` of each task, in order. Both must pickle, and no outcome may depend on another task."""
        outcomes: list[Outcome] = []
        with ONE_BLAS_THREAD:
            for outcome in self._outcomes(function, tasks):
                outcomes.append(outcome)
                self.progress(title, len(outcomes), len(tasks))
        return outcomes

    def _outcomes(self, function: Callable[[Task], Outcome], tasks: Sequence[Task]) -> Iterator[Outcome]:
        times_s: list[float] = []
        for done, task in enumerate(tasks):
            if self._pays(times_s, len(tasks) - done):
                yield from self._in_processes(function, tasks[done:])
                return
            started_s = time.perf_counter()
            yield function(task)
            times_s.append(time.perf_counter() - started_s)

    def _pays(self, times_s: list[float], left: int) -> bool:
        """Whether the tasks that are left are worth starting processes for. The first is slowed by its imports."""
        usual_s = times_s[1:] or [each for each in times_s if each > _WORTH_PROCESSES_S]
        return self.count > 1 and left > 1 and sum(usual_s) > 0.5 and fmean(usual_s) * left > _WORTH_PROCESSES_S

    def _in_processes(self, function: Callable[[Task], Outcome], tasks: Sequence[Task]) -> Iterator[Outcome]:
        """This process is one of the workers. A thread for each other one hands it a task whenever it is free."""
        # Unlike multiprocessing, loky does not run the caller's script again, which so needs no main guard.
        from loky import ProcessPoolExecutor, backend

        def elsewhere(task: Task) -> Any:
            (outcome,) = pool.submit(_in_worker, task).result() or pool.submit(_in_worker, task, pickled).result()
            return outcome

        pickled, others = bytes(backend.reduction.dumps(function)), max(min(self.count, len(tasks)) - 1, 1)
        pool = ProcessPoolExecutor(others, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN))
        threads = ThreadPoolExecutor(others)
        try:
            with on_ctrl_c(signal.SIG_IGN):  # they inherit that, so that it reaches this one alone, which ends them
                pool.submit(int)  # starts the processes
            futures = [threads.submit(elsewhere, task) for task in tasks]
            unstarted = (index for index in range(others, len(tasks)) if futures[index].cancel())
            for index in range(len(tasks)):
                while not futures[index].done() and (own := next(unstarted, None)) is not None:
                    futures[own] = _done_here(function, tasks[own])
                yield futures[index].result()
        except BrokenExecutor:
            raise MemoryError("A worker was killed. Use fewer workers, designs or trials.") from None
        finally:
            threads.shutdown(wait=False, cancel_futures=True)
            pool.shutdown(kill_workers=True)


@contextmanager
def working(workers: int, progress: bool | Progress) -> Iterator[Workers]:
    """What the `workers` and `progress` arguments of a public call ask for."""
    if workers == -1:
        from loky import cpu_count

        workers = min(cpu_count(), _MOST_WORKERS)
    count = int(read_argument("workers", whole(1, _MOST_WORKERS), workers))
    with ONE_BLAS_THREAD, console.showing(progress) as advance:
        yield Workers(count, advance)
