"""A plain branch and bound over integers and SOS1 sets, on linear programs that HiGHS keeps warm.

It has no cuts and no presolve, so it starts at once. That suits a short dive, and gives HiGHS a way to take sets.
"""

from __future__ import annotations

import heapq
from dataclasses import dataclass, field

import numpy as np

from mpec.algebra._arrays import Floats
from mpec.algebra._program import Program
from mpec.solvers._base import Ending, Need, Reply, Request, Solver
from mpec.solvers._highs import WarmProgram

_ZERO = 1e-7

Limit = tuple[int, float, float]
"""A column, and a lower and an upper bound on it."""


@dataclass(order=True)
class _Node:
    value: float
    limits: tuple[Limit, ...] = field(compare=False)
    point: Floats = field(compare=False)


class _Tree:
    def __init__(self, program: Program, request: Request) -> None:
        self._program, self._request = program, request
        self._warm = WarmProgram(program, request)
        self._whole, self._zero = program.integers, request.tolerance or _ZERO
        # What branching on each integer and each set has gained so far, by side and per unit of violation.
        self._gain = np.zeros((2, len(self._whole) + len(program.sos1)))
        self._seen = np.zeros(self._gain.shape[1])
        self.best, self.points = request.cutoff, list[Floats]()
        self.dropped = np.inf
        """The least bound of the nodes that were closed by the gap, or left unsolved."""
        self.troubled = False

    def node(self, limits: tuple[Limit, ...], floor: float) -> _Node | None:
        lb, ub = self._program.columns.lb.copy(), self._program.columns.ub.copy()
        for column, low, high in limits:
            lb[column], ub[column] = max(lb[column], low), min(ub[column], high)
        reply = self._warm.within(lb, ub)
        if reply.solved:
            return _Node(reply.bound, limits, reply.points[0])
        if reply.ending is not Ending.INFEASIBLE:
            self.dropped, self.troubled = min(self.dropped, floor), True
        return None

    def is_worthless(self, node: _Node) -> bool:
        room = max(self._request.gap * abs(self.best), self._request.absolute_gap) if self.best < np.inf else 0.0
        if node.value < self.best - room:
            return False
        self.dropped = min(self.dropped, node.value)
        return True

    def children(self, node: _Node) -> list[_Node]:
        """The better one first. There are none if the node's point is feasible."""
        whole = node.point[self._whole]
        distance = np.hstack(
            [[whole - np.floor(whole), np.ceil(whole) - whole], np.abs(node.point[self._program.sos1]).T]
        )
        broken = np.flatnonzero(distance.min(axis=0) > self._zero)
        if not len(broken):
            self.best, self.points = node.value, [node.point, *self.points[:2]]
            return []
        fresh = broken[self._seen[broken] == 0]
        if len(fresh):
            chosen = fresh[distance[:, fresh].prod(axis=0).argmax()]
        else:
            expected = self._gain[:, broken] / self._seen[broken] * distance[:, broken]
            chosen = broken[np.maximum(expected, 1e-9).prod(axis=0).argmax()]
        found = [self.node((*node.limits, limit), node.value) for limit in self._sides(chosen, node.point)]
        worst = self.best if self.best < np.inf else node.value + abs(node.value) + 1
        self._gain[:, chosen] += [
            min(child.value if child else worst, worst) - node.value for child in found
        ] / distance[:, chosen]
        self._seen[chosen] += 1
        return sorted(child for child in found if child)

    def _sides(self, chosen: int, point: Floats) -> list[Limit]:
        if chosen >= len(self._whole):
            return [(column, 0.0, 0.0) for column in self._program.sos1[chosen - len(self._whole)].tolist()]
        column = int(self._whole[chosen])
        return [(column, -np.inf, np.floor(point[column])), (column, np.ceil(point[column]), np.inf)]


def branch_and_bound(program: Program, request: Request, nodes: float = np.inf) -> Reply:
    """The program is linear, without indicators, and its relaxation is bounded."""
    tree = _Tree(program, request)
    current, waiting = tree.node((), -np.inf), list[_Node]()
    while (current or waiting) and nodes > 0 and not request.clock.expired:
        node, current = current or heapq.heappop(waiting), None
        if tree.is_worthless(node):
            continue
        nodes -= 1
        children = tree.children(node)
        current = children[0] if children else None
        for other in children[1:]:
            heapq.heappush(waiting, other)
    left = [*waiting, *([current] if current else [])]
    bound = min(tree.best, tree.dropped, *(node.value for node in left), np.inf)
    ending = Ending.STOPPED if left else Ending.FAILED if tree.troubled else Ending.SOLVED
    return Reply(Ending.INFEASIBLE if bound == np.inf else ending, tuple(tree.points), bound, solver="highs")


HIGHS_WITH_SETS = Solver("highs", "highspy", frozenset({Need.INTEGER, Need.SOS1}), branch_and_bound)
