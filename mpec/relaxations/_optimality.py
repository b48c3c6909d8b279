"""Two relaxations of a game that have no pairs: the followers' optimality dropped, or stated by duality."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mpec.algebra._intervals import box_of, term_ranges
from mpec.algebra._poly import Poly
from mpec.algebra._program import Program
from mpec.algebra._rows import NO_PAIRS, Rows
from mpec.compiler._cancellation import cancelled
from mpec.compiler._classify import nature
from mpec.compiler._game import Game
from mpec.compiler._kkt import kkt_system
from mpec.compiler._propagation import propagated
from mpec.compiler._regularity import doubtful_blocks
from mpec.solvers._clock import Clock

_GAP_PLAY = 1e-12
"""A gap row has no interior, so rounding alone could make it infeasible. It gets this share of its size as room."""
_LARGEST_TERM = 1e6


def without_optimality(game: Game) -> Program:
    """All rows that hold no dual. The objective must hold none either."""
    joint, duals = game.joint(), game.columns.reach(game.watched)
    return tightened(replace(joint, rows=joint.rows.take(~joint.rows.whole(joint.rows.body.touches(duals)))))


def with_duality(game: Game, clock: Clock) -> Program:
    """Primal and dual feasibility and no gap between them, for each follower that is sure to have multipliers."""
    system = kkt_system(game)
    doubtful = doubtful_blocks(system, clock)
    regular = tuple(
        part
        for part in system.conditions
        if part.player.number not in doubtful and not nature(game, part.player).has_edge
    )
    system = replace(system, conditions=regular)
    program = system.dual_program()
    program = tightened(cancelled(program, system)[0] if regular else program)
    gaps = system.gaps
    return program.with_rows(replace(gaps, body=gaps.body + _GAP_PLAY * _sizes(gaps, program)))


def tightened(program: Program) -> Program:
    """With the bounds that propagation finds, and without pairs. Infeasibility is left for a solver to prove."""
    return replace(program, columns=propagated(program) or program.columns, pairs=NO_PAIRS)


def _sizes(rows: Rows, program: Program) -> np.ndarray:
    body: Poly = rows.body
    reach = np.abs(term_ranges(body, box_of(program.columns))).max(axis=0)
    return np.bincount(body.row, np.where(reach < _LARGEST_TERM, reach, np.abs(body.coef)), len(body))
