"""Search for points on all cores: until the time limit, or without one until fresh starts stop paying."""

from __future__ import annotations

import numpy as np

from mpec._errors import UnsupportedError
from mpec.heuristics._local_search import explorer, find_point, improve
from mpec.presolve._blocks import solve_apart
from mpec.search._parallel import alongside
from mpec.search._search import Search

_RESTARTS = 1


def solve_by_local_search(search: Search) -> None:
    if not search.game.followers:
        raise UnsupportedError(
            "Method 'local_search' moves a leader against its followers, and this model has none. "
            "Use method='auto', or 'scholtes' for complementarities."
        )
    if not solve_apart(search, _search_block, find_point=find_point, is_portable=True):
        _search_block(search)
    search.note("A local search proves no bound.")


def _search_block(search: Search) -> None:
    search.solver = "highs"
    if search.clock.remaining == np.inf:
        improve(search, restarts=_RESTARTS)
        return
    with alongside(search, explorer):
        improve(search)
