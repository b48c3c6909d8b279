"""One path: ever tighter relaxations, then the piece that they approach, then neighbouring pieces that descend."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from mpec._methods import Scholtes
from mpec._tolerances import STRICT, TOLERANCE
from mpec.algebra._arrays import Floats, Mask
from mpec.algebra._program import Program
from mpec.algorithms.scholtes._stationarity import Tangents
from mpec.certificate._repair import unrepaired
from mpec.relaxations._scholtes import simple_pairs, smoothed
from mpec.search._search import Certified, Search
from mpec.solvers._base import Ending, Reply
from mpec.solvers._ipopt import LocalProgram
from mpec.solvers._trivial import without_trivial_rows

_COMPLEMENTARY, _NEARLY_COMPLEMENTARY = 1e-8, 1e-4
_STEP_TOLERANCE = 1e-7
"""A relaxation only has to show the way. The last solve, on a piece, is the accurate one."""
_AGREEMENT = 1e-5
_DESCENTS = 30
_GAIN, _SAME = 1e-7, 1e-7


@dataclass(frozen=True, eq=False)
class _Smooth:
    """One form, loaded."""

    form: str
    program: Program
    parameter: int
    nlp: LocalProgram


class Route(NamedTuple):
    form: str
    first: float
    failures: int
    """After so many failed steps it is given up."""
    keeps_prices: bool = False


class Paths:
    """`followed` may stand in for `conditions`, with duality gaps in the place of pairs."""

    def __init__(self, search: Search, conditions: Program, followed: Program | None = None) -> None:
        self._search, self.conditions, self._by_gaps = search, conditions, followed is not None
        self.pairs = simple_pairs(followed or conditions)
        trimmed = without_trivial_rows(self.pairs.program)
        self._program = trimmed.program if trimmed else self.pairs.program
        self.columns = trimmed.program.columns if trimmed else None
        """`None` if the bounds cross."""
        self.steps: list[dict[str, Any]] = []
        self.uncertified: list[Floats] = []
        self.count, self._ends = 0, list[float]()
        self.lost_nothing = False
        """Whether the last path ended at the value of its first relaxation."""
        self._loaded: dict[str, _Smooth] = {}
        self._judged: list[tuple[Floats, Tangents]] = []
        self._visited: dict[Hashable, float] = {}
        """The steps and the pieces that have led to a point, and its value. A path that meets one ends there too."""

    @property
    def has_arrived(self) -> bool:
        """Whether a path has ended on a piece, with a certified point."""
        return bool(self._ends)

    @property
    def agree(self) -> bool:
        """Whether two paths have ended at the best value."""
        return sum(self._is_near(end, self._search.objective) for end in self._ends) >= 2

    def _is_near(self, end: float, best: float, share: float = _AGREEMENT) -> bool:
        return end <= best + share * self._search.scale

    def follow(self, start: Floats, route: Route, method: Scholtes) -> None:
        """Offer the search the end of one path."""
        smooth, tried, last = self._smooth(route.form), set[bytes](), None
        passed: list[Hashable] = []
        self.count, self.lost_nothing, first = self.count + 1, False, len(self.steps)
        for last in self._relaxations(smooth, self.pairs.extended(start), route, method):
            step, pattern = self.steps[-1], np.less_equal(*self.pairs.sides(last.points[0]))
            passed.append((route.form, f"{step['relaxation']:.3g}", f"{step['objective']:.6g}", last.solved))
            end = self._visited.get(passed[-1]) if last.solved else None
            if last.solved and self._ends and self._is_near(min(self._ends), step["objective"], _GAIN):
                self._ends.append(step["objective"])  # tighter relaxations would only do worse
                return
            if self._by_gaps or not len(pattern):
                if last.solved and step["complementarity"] <= _COMPLEMENTARY and self._offer(last):
                    return
            elif end is None and step["complementarity"] <= _NEARLY_COMPLEMENTARY and pattern.tobytes() not in tried:
                tried.add(pattern.tobytes())
                end = self._finish(smooth, last, pattern)
            elif end is None and last.solved and route.keeps_prices and len(passed) == 1:
                self._keep_prices(smooth, last)
            if end is not None:
                self._ends.append(end)
                self._visited |= dict.fromkeys(passed, end)
                widest = self.steps[first]
                self.lost_nothing = widest["converged"] and self._is_near(end, widest["objective"], 10 * _GAIN)
                return
        if last and (last.solved or not self._search.best) and not self._offer(last):
            self.uncertified.append(self._filled(last))

    def _keep_prices(self, smooth: _Smooth, relaxed: Reply) -> None:
        """Tighter relaxations would give up the duals that the leader hopes for. Some decision may bear them out."""
        slack, dual = self.pairs.sides(relaxed.points[0])
        pattern = np.minimum(slack, _NEARLY_COMPLEMENTARY) <= dual
        self._finish(smooth, replace(relaxed, ending=Ending.STOPPED), pattern)

    def imitate(self, example: Floats) -> None:
        """Descend from the piece on which a like game had its best point."""
        point = self.pairs.extended(example)
        if len(self.pairs.program.pairs) and not self._by_gaps and not np.isnan(point[self._program.variables]).any():
            pattern = np.less_equal(*self.pairs.sides(point))
            end = self._finish(self._smooth("penalty"), Reply(Ending.STOPPED, (point,)), pattern)
            self._ends += [] if end is None else [end]

    def stationarity(self, point: Floats) -> tuple[str | None, bool]:
        """The class of a point, and whether it is shown to be B-stationary."""
        point = self.pairs.extended(point)
        if not len(self._program.variables) or np.isnan(point[self._program.variables]).any():
            return None, False
        own = self._program.variables
        for near, tangents in self._judged:
            if np.allclose(near[own], point[own], rtol=_SAME, atol=_SAME):
                return tangents.verdict()
        return self._tangents(next(iter(self._loaded.values()), None) or self._smooth("sum"), point).verdict()

    def _smooth(self, form: str) -> _Smooth:
        if form not in self._loaded:
            program, parameter = smoothed(self._program, form)
            self._loaded[form] = _Smooth(form, program, parameter, LocalProgram(program))
        return self._loaded[form]

    def _relaxations(self, smooth: _Smooth, start: Floats, route: Route, method: Scholtes) -> Iterator[Reply]:
        """Each step's reply, once it is recorded. A failed step is tried again without duals."""
        search, t, failures = self._search, route.first, 0
        warm: Reply | None = None
        tolerance = _STEP_TOLERANCE if len(self.pairs.program.pairs) else None
        while not search.clock.expired and failures < route.failures:
            value = 1 / t if smooth.form == "penalty" else t
            columns = smooth.program.columns.bounded(smooth.parameter, value, value)
            reply = smooth.nlp.solve(search.request(start=start, tolerance=tolerance), columns, warm)
            self._record(reply, t)
            if reply.points:
                yield reply
            if warm and not reply.solved:
                warm = None
                continue
            if t <= 1.001 * method.last or not reply.points:
                return
            failures += not reply.solved
            start, warm, t = reply.points[0], reply if reply.solved else None, max(t * method.shrink, method.last)

    def _record(self, reply: Reply, t: float) -> None:
        point = self.conditions.columns.padded(reply.points[0] if reply.points else np.ones(1))
        distance = float(np.minimum(*self.conditions.pairs.sides(point)).max(initial=0.0))
        found = {"objective": self.conditions.objective.value(point), "complementarity": distance}
        ending = {"converged": reply.solved, "seconds": self._search.clock.elapsed}
        self.steps.append({"block": 0, "start": self.count - 1, "relaxation": t, **found, **ending})

    def _finish(self, smooth: _Smooth, near: Reply, pattern: Mask) -> float | None:
        """Solve a piece, and move on to a neighbour as long as one descends. Returns the certified value, if any."""
        if pattern.tobytes() in self._visited:
            return self._visited[pattern.tobytes()]
        ends: list[Reply] = []
        patterns = [pattern.tobytes()]
        for _ in range(_DESCENTS):
            end = self._on_piece(smooth, near, pattern)
            if not end.solved or (ends and not self._beats(end, near)):
                break
            ends.append(near := end)
            tangents = self._tangents(smooth, end.points[0], end.reduced)
            self._judged.append((end.points[0], tangents))
            better = tangents.descending_piece(pattern)
            if better is None:
                break
            patterns.append((pattern := better).tobytes())
        for end in ends[::-1]:
            if found := self._offer(end, is_polished=True):
                self._visited |= dict.fromkeys(patterns, found.objective)
                return found.objective
        return None

    def _on_piece(self, smooth: _Smooth, near: Reply, pattern: Mask) -> Reply:
        idle = float(smooth.form != "penalty")
        columns = self.pairs.on_piece(smooth.program.columns.bounded(smooth.parameter, idle, idle), pattern)
        return smooth.nlp.solve(self._search.request(start=near.points[0]), columns, near if near.solved else None)

    def _beats(self, reply: Reply, other: Reply) -> bool:
        new, old = (self.conditions.objective.value(each.points[0]) for each in (reply, other))
        return new < old - _GAIN * max(abs(old), self._search.settings.unit)

    def _tangents(self, smooth: _Smooth, point: Floats, reduced: Floats | None = None) -> Tangents:
        point = smooth.program.columns.padded(point)
        point[smooth.parameter] = 0.0
        return Tangents(smooth.program, smooth.nlp, self.pairs, point, reduced, self._search.clock)

    def _offer(self, reply: Reply, *, is_polished: bool = False) -> Certified | None:
        search, point = self._search, self._filled(reply)
        # A repair would only solve the same piece again.
        tolerance = STRICT if search.game.followers else TOLERANCE
        found = search.certified(unrepaired(search.game, point), tolerance=tolerance) if is_polished else None
        search.keep(found := found or search.offer([point], None if is_polished else self.conditions))
        return found

    def _filled(self, reply: Reply) -> Floats:
        game = self._search.game
        point = replace(game, columns=self._program.columns).filled(reply.points[0])
        return point[: len(self.conditions.columns)]
