"""Clauses: either a policy is out of a follower's reach, or the follower does at least as well."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mpec.algebra._arrays import Floats, Ints, max_by
from mpec.algebra._atoms import Atom, atoms_in
from mpec.algebra._columns import Columns
from mpec.algebra._intervals import box_of, ranges_of
from mpec.algebra._lattice import common_step
from mpec.algebra._poly import Poly
from mpec.algebra._rows import NO_ROWS, Kind, Rows
from mpec.algorithms._value_function._hard import Hard
from mpec.algorithms._value_function._policies import Policy

ON_THRESHOLD = 1e-6
"""A row this close to zero may owe its sign to a solver's tolerance."""
_NOISE = 1e-11
_MOST_STEPS = 1e6
_CURVED_PLAY = 1e-8


@dataclass(frozen=True, eq=False)
class Clause:
    """At least one row of `whole` or `gain` is non-negative, or one of `strict` is positive."""

    columns: Columns
    whole: Poly
    """Escapes that take whole values."""
    strict: Poly
    gain: Poly
    """The policy's cost less the follower's. It has no row if the policy is always better."""
    granted: Rows = NO_ROWS

    @property
    def key(self) -> bytes:
        rows = Poly.stack([self.whole, self.strict, self.gain])
        return rows.ptr.tobytes() + rows.factors.tobytes() + rows.coef.astype(np.float64).round(10).tobytes()

    def clearance(self, point: Floats) -> float:
        """How far a point is from an escape: negative if it takes one, and about zero on a threshold."""
        point = self.columns.padded(point)
        if (self.whole.evaluate(point) > -0.5).any():
            return -np.inf
        return -float(self.strict.evaluate(point).max(initial=-np.inf))

    def cuts(self, point: Floats) -> bool:
        return self.clearance(point) > ON_THRESHOLD and self.shortfall(point) > ON_THRESHOLD

    def shortfall(self, point: Floats) -> float:
        """How much better the policy is than the follower's part of a point."""
        return -float(self.gain.evaluate(self.columns.padded(point)).max(initial=-np.inf))


def clause_of(follower: Hard, policy: Policy, value: Poly, point: Floats, columns: Columns) -> Clause | None:
    """`value` is the follower's cost in the master. `None` if the policy leaves a function's domain somewhere."""
    stated = Poly.stack([policy.rows.body, -policy.rows.body.take(policy.rows.kind == Kind.ZERO)])
    played = _played(policy.columns or columns, Poly.stack([follower.cost, stated]), follower.block, policy.answer)
    if played is None:
        return None
    columns, rows = played[0], played[1].take(np.arange(len(stated)) + 1)
    gain = (played[1].take([0]) - value - (Poly.zeros(1) if policy.saving is None else policy.saving)).merged()
    if follower.is_curved and len(follower.continuous):  # the answer is only as feasible as a solver made it
        gain = gain + _CURVED_PLAY * max(1.0, abs(np.nan_to_num(value.value(columns.padded(point)))))
    box = box_of(columns)
    rows = rows.where(
        np.abs(rows.coef) > _NOISE * np.minimum(max_by(stated.row, np.abs(stated.coef), len(stated)), 1)[rows.row]
    )
    # The follower's own point satisfies its rows, so a row that the policy leaves no tighter cannot fail.
    no_tighter = (ranges_of((rows - stated).merged(), box)[0] >= 0) & (policy.rows is follower.rows)
    fixed = (rows.degrees() == 0) & (rows.constants() >= -ON_THRESHOLD)
    moved = Poly.of(policy.pinned) - point[policy.pinned]
    escapes = Poly.stack([-rows.take(~no_tighter & ~fixed), moved, -moved]).merged()
    whole, strict = _by_kind(escapes.take(ranges_of(escapes, box)[1] > 0), columns)
    return Clause(
        columns, whole, strict, gain.take([0] if gain.degree or gain.constants()[0] >= 0 else []), policy.granted
    )


def exclusion(members: Ints, point: Floats, columns: Columns) -> Clause:
    """Some integer columns do not all have their values in `point`."""
    moved = Poly.of(members) - point[members]
    return Clause(columns, (Poly.stack([moved, -moved]) - 1.0).merged(), Poly.zeros(0), Poly.zeros(0))


def _played(columns: Columns, poly: Poly, block: Ints, answer: Poly) -> tuple[Columns, Poly] | None:
    """With `answer` in place of the columns of `block`, inside functions too."""
    own = columns.reach(block)
    for column, atom in atoms_in([poly], columns.atoms).items():
        if not own[column]:
            continue
        atom = atom.with_argument(atom.argument.composed(block, answer))
        if not atom.argument.degree:
            replacement = Poly.constant(atom.evaluate(np.ones(1)))
        elif _is_defined(atom, columns):
            columns, new = columns.add_atoms([atom])
            replacement = Poly.of(new)
        else:
            return None
        block, answer = np.append(block, column), Poly.stack([answer, replacement])
    poly = poly.composed(block, answer).merged()
    return (columns, poly) if np.isfinite(poly.coef).all() else None


def _is_defined(atom: Atom, columns: Columns) -> bool:
    """A solver takes a function's domain as a constraint, which would cut off points of the game."""
    if atom.function not in ("log", "power") or (
        atom.function == "power" and atom.exponent > 0 and not atom.exponent % 1
    ):
        return True
    least, most = (float(side[0]) for side in ranges_of(atom.argument, box_of(columns)))
    if atom.function == "power" and atom.exponent > 0:
        return least >= 0
    return least > 0 or (atom.function == "power" and not atom.exponent % 1 and most < 0)


def _by_kind(escapes: Poly, columns: Columns) -> tuple[Poly, Poly]:
    """A sum of whole steps that exceeds a threshold does so by a known amount, so only the others stay strict."""
    terms, constant = escapes.where(escapes.order() > 0), escapes.constants()
    largest = max_by(terms.row, np.abs(terms.coef), len(terms))
    steps = np.zeros(len(terms))
    for row in np.flatnonzero(terms.degrees(columns.integer) == terms.degrees()):
        part = terms.take([row])
        if (part.order(columns.integer) == part.order()).all():
            steps[row] = common_step(part.coef)
    is_whole = (steps > 0) & (largest <= _MOST_STEPS * steps)
    counted, threshold = terms.take(is_whole) * (1 / steps[is_whole]), -constant[is_whole] / steps[is_whole]
    least = np.floor(threshold + 1e-7 + 1e-12 * np.abs(threshold)) + 1
    whole = Poly(counted.ptr, counted.factors, np.round(counted.coef)) - least
    return whole.merged(), escapes.take(~is_whole) * (1 / np.where(largest > 0, np.minimum(largest, 1), 1.0)[~is_whole])
