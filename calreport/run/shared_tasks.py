"""Tasks that this process shares with its workers.

With `jobs` cores there are `jobs` − 1 workers. They set to work at once, and this process joins in whenever it would
otherwise wait for a result. So it can do other things meanwhile, and one interpreter fewer has to be loaded. Tasks may
be added while earlier ones are under way, so that no core rests between two stages.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future
from dataclasses import dataclass, field
from enum import IntEnum, auto
from functools import partial
from pickle import PicklingError
from typing import Any, TypeVar

Result = TypeVar("Result")
PARTS_A_CORE = 12


class Kind(IntEnum):
    """How tasks are shared. Those that are queued go to the workers in this order."""

    LONG = auto()
    """Each takes far longer than the rest, so it waits until a core is free for it."""
    FOR_WORKERS = auto()
    """They need a library that the workers have loaded, so this process takes one only if a long task holds them up."""
    ORDINARY = auto()
    HEAVY = auto()
    """Their data is slow to send, so this process takes them first, and a worker last."""
    KEPT = auto()
    """No worker gets them, and each waits until its result is asked for."""


def _run_each(tasks: Sequence[Callable[[], Result]]) -> list[Result]:
    return [task() for task in tasks]


@dataclass(eq=False)
class _Part:
    """A few tasks in a row. Those that are sent together share one copy of the data that they have in common."""

    tasks: Sequence[Callable[[], Any]]
    kind: Kind
    outcome: Future[list[Any] | None] = field(default_factory=Future)
    """None if the part could not be sent."""


class SharedTasks:
    """A queue of parts. A worker that is free takes the first."""

    def __init__(self, pool: Executor, workers: int) -> None:
        self._pool, self._workers = pool, workers
        self._lock = threading.RLock()  # the pool's own thread hands out parts too
        self._waiting: list[_Part] = []
        self._with_workers: list[_Part] = []

    def add(
        self, tasks: Sequence[Callable[[], Result]], kind: Kind = Kind.ORDINARY, together: int | None = None
    ) -> Iterator[Result]:
        """Queue the tasks, `together` to a part, and return their results in order."""
        if kind is Kind.KEPT:
            return (task() for task in tasks)
        size = 1 if kind is Kind.LONG else together or max(len(tasks) // (PARTS_A_CORE * (self._workers + 1)), 1)
        parts = [_Part(tasks[first : first + size], kind) for first in range(0, len(tasks), size)]
        with self._lock:
            self._waiting = sorted(self._waiting + parts, key=lambda part: part.kind)
        self._keep_workers_busy()
        return self._results(parts)

    def abandon(self) -> bool:
        """Hand out no more parts, and say whether a worker still has one."""
        with self._lock:
            self._waiting = []
            return bool(self._with_workers)

    def _results(self, parts: list[_Part]) -> Iterator[Any]:
        while parts:
            while not parts[0].outcome.done() and (part := self._take_for_this_process(parts)):
                part.outcome.set_result(_run_each(part.tasks))
            part = parts.pop(0)
            yield from part.outcome.result() or _run_each(part.tasks)

    def _keep_workers_busy(self) -> None:
        """Give each worker a part, and another to go on with, unless that could leave this process idle."""
        while True:
            with self._lock:
                is_near_the_end = len(self._waiting) <= self._workers + 1
                wanted = self._workers if is_near_the_end or self._waiting[0].kind is Kind.LONG else 2 * self._workers
                if len(self._with_workers) >= wanted or not self._waiting:
                    return
                part = self._waiting.pop(0)
                self._with_workers.append(part)
            try:
                sent = self._pool.submit(_run_each, part.tasks)
            except Exception as error:  # a worker has died, and the pool with it
                self._fail_all(part, error)
                return
            sent.add_done_callback(partial(self._receive, part))

    def _take_for_this_process(self, wanted: Sequence[_Part]) -> _Part | None:
        def reluctance(part: _Part) -> tuple[bool, ...]:
            return part.kind is Kind.FOR_WORKERS, part not in wanted, part.kind is Kind.ORDINARY

        with self._lock:
            is_held_up = any(part.kind is Kind.LONG for part in self._with_workers)
            allowed = [part for part in self._waiting if is_held_up or part.kind is not Kind.FOR_WORKERS]
            part = min(allowed, key=reluctance, default=None)
            if part:
                self._waiting.remove(part)
            return part

    def _receive(self, part: _Part, sent: Future[list[Any]]) -> None:
        error = sent.exception()
        if isinstance(error, BrokenExecutor):
            self._fail_all(part, error)
            return
        with self._lock:
            self._with_workers.remove(part)
        if error is None:
            part.outcome.set_result(sent.result())
        elif isinstance(error, PicklingError):  # this process filled a cached property just as that was pickled
            part.outcome.set_result(None)
        else:
            part.outcome.set_exception(error)
        self._keep_workers_busy()

    def _fail_all(self, part: _Part, error: Exception) -> None:
        """Without a pool, a part that is meant for the workers would be waited for in vain."""
        with self._lock:
            self._with_workers.remove(part)
            failed, self._waiting = [part, *self._waiting], []
        for each in failed:
            each.outcome.set_exception(error)
