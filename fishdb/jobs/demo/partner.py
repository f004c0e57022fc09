"""A second process that shares a list of work with this one, so that both cores are used."""

import gc
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any, TypeVar

import loky

from fishdb.jobs.runs.workers import local_pool

GC_THRESHOLD = 500_000
"""Imports and fits make many objects and little garbage."""

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


class Partner:
    """With no pool, all work is done here."""

    def __init__(self, pool: Any = None) -> None:
        self.pool = pool

    def map(self, function: Callable[[Item], Outcome], items: Sequence[Item]) -> Iterator[Outcome]:
        """The outcomes in order. We work from the first item, and the partner from the last.

        An item that fails there is done again here, so `function` must change nothing.
        """
        claims = [threading.Lock() for _ in items]
        theirs: list[Future[Outcome]] = [Future() for _ in items]

        def hand_over() -> None:
            for item, claim, outcome in reversed(list(zip(items, claims, theirs, strict=True))):
                if not claim.acquire(blocking=False):
                    return
                try:
                    outcome.set_result(self.pool.submit(function, item).result())
                except BaseException as error:
                    outcome.set_exception(error)

        def outcome_of(at: int) -> Outcome:
            is_ours = claims[at].acquire(blocking=False) or theirs[at].exception()
            return function(items[at]) if is_ours else theirs[at].result()

        if self.pool:
            threading.Thread(target=hand_over, daemon=True).start()
        return map(outcome_of, range(len(items)))


def _load(module: str) -> None:
    gc.set_threshold(GC_THRESHOLD)
    import_module(module)


@contextmanager
def started(modules: Sequence[str] = ()) -> Iterator[Partner]:
    """The partner imports `modules` while it waits for work. One core has no use for it."""
    if loky.cpu_count() < 2:
        yield Partner()
        return
    with local_pool(1) as pool:
        with suppress(loky.BrokenProcessPool):
            for module in modules:
                pool.submit(_load, module)
        yield Partner(pool)
