"""Searches on other cores, in child processes, and on a user's executor."""

from __future__ import annotations

import os
import pickle
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import cloudpickle
import numpy as np

from mpec.search._children import PARENT, Child, CrashError
from mpec.search._search import Certified, Search, SolveGame
from mpec.solvers._clock import Clock

_DELAY, _STAGGER = 1.0, 0.2
"""Seconds before the first process starts, and each further one. Most solves end before one could begin to help."""
_POLL, _GRACE, _LINGER = 0.05, 1.0, 60.0

_idle: list[Child] = []
_busy: set[Child] = set()
_lock = threading.Lock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: (_idle.clear(), _busy.clear()))  # type: ignore[func-returns-value]


def _packed(search: Search, solve: SolveGame) -> bytes:
    settings = replace(search.settings, threads=1, executor=None)
    return bytes(cloudpickle.dumps((replace(search, settings=settings, watch=None), solve)))


def _run(job: bytes, *, in_child: bool = False) -> Search | Exception:
    """The search as it ends, without its game. An error is returned, to be raised where the user is."""
    search, solve = pickle.loads(job)
    if in_child:
        _connect(search)
    try:
        with np.errstate(invalid="ignore", over="ignore"):
            solve(search)
    except Exception as error:
        return error
    return replace(search, game=None, watch=None)  # type: ignore[no-any-return]


def _connect(search: Search) -> None:
    """Each side tells the other of its new best points. The parent says `None` to stop the child."""
    known = search.best

    def hear(news: Certified | None) -> None:
        nonlocal known
        if news is None:
            search.clock.stop()
        elif news.objective < search.objective:
            search.best = known = news

    def tell(*_: float) -> None:
        nonlocal known
        if search.best is not known:
            PARENT.tell(known := search.best)

    search.watch, PARENT.on_news = tell, hear


def _unpacked(search: Search, done: Search | Exception) -> Search:
    if isinstance(done, Exception):
        raise done
    return replace(done, game=search.game)


class _Lanes:
    """Threads that each drive a child process, as far as the cores reach."""

    def __init__(
        self, search: Search, threads: int, work: Callable[[int, Child], None], is_due: Callable[[], bool]
    ) -> None:
        self._strategy, self._is_due = search.strategy, is_due
        self._threads, self._work, self._closed = threads, work, threading.Event()
        self.working: dict[Child, threading.Thread] = {}
        if threads > 1:
            threading.Thread(target=self._drive, args=(1,), daemon=True).start()

    def _drive(self, number: int) -> None:
        while not self._closed.wait(_POLL if _idle or number == 1 else _STAGGER):
            if self._is_due() and len(_busy) + 1 < self._threads:
                break
        if self._closed.is_set() or (child := self._hired()) is None:
            return
        if number + 1 < self._threads:
            threading.Thread(target=self._drive, args=(number + 1,), daemon=True).start()
        try:
            with suppress(CrashError):
                child.call(callable, self._strategy)  # it imports all that a search needs
                with _lock:
                    if self._closed.is_set():
                        return
                    self.working[child] = threading.current_thread()
                self._work(number, child)
        finally:
            with _lock:
                self.working.pop(child, None)
                _busy.discard(child)
                _idle.append(child)
            retirement = threading.Timer(_LINGER, _retire, [child])
            retirement.daemon = True
            retirement.start()

    def _hired(self) -> Child | None:
        with _lock:
            if len(_busy) + 1 >= self._threads:
                return None
            _idle[:] = [child for child in _idle if child.process.poll() is None]
            with suppress(OSError):  # where no process can start, one core does all
                _busy.add(child := _idle.pop() if _idle else Child())
                return child
        return None

    def close(self, clock: Clock, patience: Clock) -> None:
        """Wait for the work in hand. Children are told to stop once `clock` ends, and killed once `patience` does."""
        with _lock:
            self._closed.set()
        while working := dict(self.working):
            for child, thread in working.items():
                if patience.expired:
                    child.process.kill()
                elif clock.expired:
                    child.tell(None)
                thread.join(_POLL)


def _retire(child: Child) -> None:
    with _lock:
        if child in _idle:
            _idle.remove(child)
            child.end()


@contextmanager
def alongside(
    search: Search, explore: Callable[[int], SolveGame], is_due: Callable[[], bool] = lambda: True
) -> Iterator[None]:
    """While the body runs, each spare core runs `explore(its number)` once that is due. All share their best points."""
    watch, told, found = search.watch, search.best, list[Certified]()

    def work(number: int, child: Child) -> None:
        def hear(point: Certified) -> None:
            found.append(point)
            search.keep(point)

        child.call(
            _run_in_child, _packed(search.child(search.game).with_best(search.best), explore(number)), on_news=hear
        )

    def share(objective: float, bound: float) -> None:
        nonlocal told
        if search.best is not told:
            told = search.best
            for child in list(lanes.working):
                child.tell(told)
        if watch:
            watch(objective, bound)

    lanes = _Lanes(search, search.settings.threads, work, is_due)
    search.watch = share
    try:
        yield
    finally:
        is_late = search.clock.expired and not search.clock.stopped  # a last point may be on its way
        lanes.close(Clock(0), search.overtime.within(_GRACE) if is_late else Clock(_POLL))
        search.watch = watch
        for point in found:  # another thread may have kept a worse one at the same moment
            search.keep(point)


def _run_in_child(job: bytes) -> Search | Exception:
    return _run(job, in_child=True)


def solve_each(
    search: Search,
    items: Sequence[Any],
    prepare: Callable[[Any, int], Search | None],
    solve: SolveGame,
    finish: Callable[[Any, Search], None],
    *,
    is_portable: bool,
) -> None:
    """`prepare` gives an item's search, knowing how many wait, or `None` to skip it. `finish` gets that search solved.

    Unless `solve` is portable, that is free of side effects and fit to pickle, all happens in this process.
    """
    waiting, lock, errors = list(items)[::-1], threading.Lock(), list[Exception]()

    def drain(run: Callable[[Search], Search]) -> None:
        while not errors:
            with lock:
                if not waiting:
                    return
                part = prepare(item := waiting.pop(), len(waiting) + 1)
            try:
                done = part and run(part)
            except CrashError:
                waiting.append(item)
                raise
            if done:
                with lock:
                    finish(item, done)

    def here(part: Search) -> Search:
        solve(part)
        return part

    def lane(_: int, child: Child) -> None:
        try:
            with np.errstate(invalid="ignore", over="ignore"):
                drain(lambda part: _unpacked(part, child.call(_run_in_child, _packed(part, solve))))
        except CrashError:
            raise
        except Exception as error:
            errors.append(error)

    if is_portable and search.settings.executor is not None:
        waiting[:] = _on_executor(search, items, prepare, solve, finish)
    threads, clock = search.settings.threads if is_portable and len(waiting) > 1 else 1, Clock()
    lanes = _Lanes(search, threads, lane, lambda: bool(_idle) or clock.elapsed > _DELAY)
    try:
        drain(here)
    except BaseException:
        lanes.close(Clock(0), Clock(0))
        raise
    lanes.close(search.clock, search.overtime)
    if errors:
        raise errors[0]
    drain(here)  # what a crashed child gave back


def _on_executor(
    search: Search,
    items: Sequence[Any],
    prepare: Callable[[Any, int], Search | None],
    solve: SolveGame,
    finish: Callable[[Any, Search], None],
) -> list[Any]:
    """Returns the items that the executor lost."""
    running, lost = {}, []
    for item in items:
        if part := prepare(item, len(items)):
            try:
                running[search.settings.executor.submit(_run, _packed(part, solve))] = item, part
            except (RuntimeError, BrokenExecutor):
                lost.append(item)
    try:
        while running and not search.overtime.expired and not search.clock.stopped:
            for future in wait(running, _POLL, FIRST_COMPLETED).done:
                item, part = running.pop(future)
                if future.cancelled() or future.exception():
                    lost.append(item)
                else:
                    finish(item, _unpacked(part, future.result()))
    finally:
        for future in running:
            future.cancel()
    return lost
