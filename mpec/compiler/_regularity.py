"""Whether every optimum of a follower has multipliers, and conditions that hold even where it has none.

Linear rows always have them. Cones and curved rows do if some feasible point is strictly inside them all (Slater),
and that must hold for each decision of the leader. Slater's condition fails exactly where multipliers exist for
a zero objective, so a global solver can settle the question.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mpec.algebra._arrays import Ints, Mask
from mpec.algebra._calculus import gradient
from mpec.algebra._poly import Poly
from mpec.algebra._program import Program
from mpec.algebra._rows import Kind, Rows
from mpec.compiler._classify import nature
from mpec.compiler._convexity import Curvature
from mpec.compiler._kkt import Conditions, System, conditions_of
from mpec.solvers._base import Ending, Request
from mpec.solvers._clock import Clock
from mpec.solvers._solve import solve

_SECONDS = 2.0


def doubtful_blocks(system: System, clock: Clock) -> dict[int, Ints]:
    """By follower's number, the blocks that may lack multipliers at an optimum that the leader could want."""
    found = {}
    clock = clock.within(_SECONDS, share=0.2)
    for part in system.conditions:
        if nature(system.game, part.player).is_polyhedral:
            continue
        # A level that uses a dual can only choose points at which that dual exists.
        in_use = part.row_block[system.game.watched[part.rows.tag]]
        blocks = np.setdiff1d(part.row_block[_curved(system, part)], in_use)
        blocks = blocks[[not _has_interior(system, part, block, clock) for block in blocks]] if len(blocks) else blocks
        if len(blocks):
            found[part.player.number] = blocks
    return found


def _curved(system: System, part: Conditions) -> Mask:
    """The heads of cones, and the rows that are not affine in the follower's variables."""
    columns, rows = system.columns, part.rows
    affine = Curvature(columns, columns.reach(part.player.variables), (columns.lb, columns.ub)).affine_rows(rows.body)
    return (rows.kind == Kind.CONE_HEAD) | (~affine & ~rows.conic)


def _has_interior(system: System, part: Conditions, block: int, clock: Clock) -> bool:
    if clock.expired:
        return False
    inside = part.row_block == block
    variables = part.player.variables[part.variable_block == block]
    player = replace(part.player, variables=variables, objective=Poly.zeros(1), rows=part.rows.take(inside))
    columns, abnormal = conditions_of(system.columns, player, np.ones(inside.sum(), bool))
    weight = Rows.of(Poly.of(part.rows.tag[inside & _curved(system, part)]).sum() - 1.0, Kind.ZERO)
    rows = [abnormal.dual_feasibility(), abnormal.gaps(), weight]
    # The primal rows matter only where the multipliers' rows mention other columns.
    if np.setdiff1d(Rows.stack(rows).body.used(), player.duals).size:
        rows.append(player.rows)
    return solve(Program(columns, Poly.zeros(1), Rows.stack(rows)), Request(clock)).ending is Ending.INFEASIBLE


def fritz_john(system: System, doubtful: dict[int, Ints]) -> System:
    """Each doubtful block's objective gets a weight, perhaps zero, that adds up to 1 with its curved multipliers.

    Every optimum satisfies these conditions, so they give a valid bound; not every solution of them is an optimum.
    """
    columns, parts = system.columns, []
    for part in system.conditions:
        blocks = doubtful.get(part.player.number, np.arange(0))
        if len(blocks):
            counted = _curved(system, part) & np.isin(part.row_block, blocks)
            share = Poly.of(part.rows.tag[counted]).sum_by(blocks.searchsorted(part.row_block[counted]), len(blocks))
            columns, weights = columns.add("_objective_weight", len(blocks), 0.0, 1.0)
            columns, slope = gradient(
                columns.bounded(part.rows.tag[counted], ub=1.0), part.player.objective, part.player.variables
            )
            affected = np.isin(part.variable_block, blocks)
            weight = np.where(
                affected, weights[blocks.searchsorted(part.variable_block * affected).clip(max=len(blocks) - 1)], 0
            )
            stationarity = (part.stationarity - slope + slope * Poly.of(weight)).merged()
            part = replace(part, stationarity=stationarity, extra=Rows.of(share + Poly.of(weights) - 1.0, Kind.ZERO))
        parts.append(part)
    return replace(system, columns=columns, conditions=tuple(parts))
