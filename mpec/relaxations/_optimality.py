"""Two relaxations of a game that have no pairs: the followers' optimality dropped, or stated by duality."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mpec.algebra._arrays import NO_INTS, Floats
from mpec.algebra._intervals import box_of, term_ranges
from mpec.algebra._poly import Poly
from mpec.algebra._program import Program
from mpec.algebra._rows import NO_PAIRS, Role
from mpec.compiler._cancellation import cancelled
from mpec.compiler._classify import nature
from mpec.compiler._game import Game
from mpec.compiler._kkt import kkt_system
from mpec.compiler._propagation import propagated
from mpec.compiler._regularity import doubtful_blocks
from mpec.relaxations._bundles import bundled
from mpec.solvers._clock import Clock

_GAP_PLAY = 1e-12
"""A gap row has no interior, so rounding alone could make it infeasible. It gets this share of its size as room."""
_LARGEST_TERM = 1e6


def without_optimality(game: Game) -> Program:
    """All rows that hold no dual. The objective must hold none either."""
    joint, duals = game.joint(), game.columns.reach(game.watched)
    return tightened(replace(joint, rows=joint.rows.take(~joint.rows.whole(joint.rows.body.touches(duals)))))


def with_duality(game: Game, clock: Clock, near: Floats | None = None) -> Program:
    """Primal and dual feasibility and no gap between them, for each follower that is sure to have multipliers.

    Given a point with the followers' duals, the result may be looser far from it, and is then much smaller.
    """
    system = kkt_system(game)
    doubtful = doubtful_blocks(system, clock)
    regular = tuple(
        part
        for part in system.conditions
        if part.player.number not in doubtful and not nature(game, part.player).has_edge
    )
    system = replace(system, conditions=regular)
    program = system.dual_program()
    program, gaps = cancelled(program, system)[0] if regular else program, system.gaps
    program = program.with_rows(replace(gaps, body=gaps.body + _GAP_PLAY * _sizes(gaps.body, program)))
    if near is not None and not len(game.pairs):
        of_bounds = np.concatenate([NO_INTS, *(p.duals[p.rows.role == Role.BOUND] for p in game.followers)])
        program = bundled(program, program.columns.mask(of_bounds[~game.watched[of_bounds]]), near)
    return tightened(program)


def tightened(program: Program) -> Program:
    """With the bounds that propagation finds, and without pairs. Infeasibility is left for a solver to prove."""
    return replace(program, columns=propagated(program) or program.columns, pairs=NO_PAIRS)


def _sizes(body: Poly, program: Program) -> np.ndarray:
    reach = np.abs(term_ranges(body, box_of(program.columns))).max(axis=0)
    return np.bincount(body.row, np.where(reach < _LARGEST_TERM, reach, np.abs(body.coef)), len(body))
