"""Which paths to follow from one start. Each choice is made once the paths before it have ended."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from mpec._methods import Scholtes
from mpec.algorithms.scholtes._paths import Paths, Route
from mpec.search._search import Search

_FAILURES = 3
_EACH, _HEAVY_PENALTY = Route("each", 1.0, 2), Route("penalty", 0.01, 2)
_LIGHT_PENALTIES = (Route("penalty", 1000.0, 1, keeps_prices=True), Route("penalty", 100.0, 1))
_NEAR_PENALTY = Route("penalty", 1.0, 1)


def routes(search: Search, method: Scholtes, paths: Paths) -> Iterator[Route]:
    sums = [Route("sum", first, 1) for first in method._firsts]
    if not len(paths.pairs.program.pairs):
        yield Route("sum", method._firsts[0], _FAILURES)
    elif method.form != "auto":
        yield from (Route(method.form, first, _FAILURES) for first in method._firsts)
    elif search.game.followers and method._firsts == Scholtes.first:
        yield from _for_followers(search, paths, sums)
    else:
        yield sums[0]
        # Pairs that cost nothing against a wide relaxation leave nothing for a narrow one to find.
        if not (paths.lost_nothing and sums[0].first >= _EACH.first):
            yield from sums[1:]
            yield from takewhile(lambda _: not paths.agree, (_EACH, _HEAVY_PENALTY))


def _for_followers(search: Search, paths: Paths, sums: list[Route]) -> Iterator[Route]:
    """The products of their pairs are their duality gap. Under a light penalty on it the leader can cross plateaus."""
    is_first = not paths.count
    if is_first:
        yield _LIGHT_PENALTIES[0]
        yield from takewhile(lambda _: not paths.agree, _LIGHT_PENALTIES[1:])
    has_start = search.start is not None and not np.isnan(search.start[search.game.leader.variables]).all()
    if has_start or not (is_first and paths.agree):
        yield _NEAR_PENALTY
    yield from takewhile(lambda _: not paths.has_arrived, [*sums, _EACH])
