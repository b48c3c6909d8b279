"""Write convex norms, absolute values and quadratic rows as cones."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mpec.algebra._arrays import NO_INTS, Ints, Mask, offsets
from mpec.algebra._atoms import Atom
from mpec.algebra._intervals import box_of, term_ranges
from mpec.algebra._poly import ONE, Poly
from mpec.algebra._quadratics import as_rotated_cone
from mpec.algebra._rows import Kind, Role, Rows
from mpec.compiler._game import Game, Player


def conic_form(game: Game) -> tuple[Game, Ints, Poly]:
    """The rewritten game; the multipliers of the rows that are gone; and their formulas in the new ones."""
    rewriter = _Rewriter(game)
    players = tuple(rewriter.rewritten(player) for player in game.players)
    derived, formulas = np.concatenate([NO_INTS, *rewriter.derived]), Poly.stack(rewriter.formulas)
    game = Game(rewriter.columns, players, game.pairs)
    return game.rewritten(lambda poly: poly.composed(derived, formulas)), derived, formulas


class _Rewriter:
    def __init__(self, game: Game) -> None:
        self.game, self.columns = game, game.columns
        self.derived: list[Ints] = []
        self.formulas: list[Poly] = []

    def rewritten(self, player: Player) -> Player:
        return self._quadratic_rows(self._flat_cones(self._epigraphs(player)))

    def _own(self, player: Player) -> Mask:
        """The columns in which a level's problem should be convex."""
        if player.parent is None:
            return np.arange(len(self.columns)) != ONE
        return self.columns.reach(player.variables)

    def _new_rows(self, name: str, body: Poly, kind: Ints | Kind) -> Rows:
        self.columns, tags = self.columns.add(name, len(body), is_dual=True)
        return Rows.of(body, kind, tags, Role.STATED)

    def _epigraphs(self, player: Player) -> Player:
        """A norm that the level wants small becomes a variable above that norm."""
        kinks = [column for column, atom in self.columns.atoms.items() if atom.function in ("abs", "norm")]
        if not kinks:
            return player
        own = self._own(player)
        kink = self.columns.mask(kinks) & own
        costs = Poly.stack([player.objective, -player.rows.body])
        one_sided = np.append(True, np.isin(player.rows.kind, (Kind.NONNEGATIVE, Kind.CONE_HEAD)))
        weight = Poly(costs.ptr, np.where(kink[costs.factors], ONE, costs.factors), costs.coef)
        convex = (costs.order(kink) == 1) & (costs.order(own) == 1) & one_sided[costs.row]
        convex &= term_ranges(weight, box_of(self.columns))[0] >= 0
        lifted = np.intersect1d(costs.factors[convex], np.flatnonzero(kink))
        if not len(lifted):
            return player
        self.columns, levels = self.columns.add(f"_{player.name}_norm", len(lifted))
        number = np.arange(len(self.columns))
        number[lifted] = levels
        costs = (costs.where(~convex) + costs.where(convex).renumbered(number)).merged()
        cones = [
            Poly.stack([Poly.of(level), self.columns.atoms[atom].argument])
            for level, atom in zip(levels, lifted, strict=True)
        ]
        rows = replace(player.rows, body=-costs.take(np.arange(1, len(costs))))
        rows = Rows.stack([rows, self._new_rows(f"_{player.name}_epigraph", Poly.stack(cones), _kinds(cones))])
        return replace(
            player, variables=np.concatenate([player.variables, levels]), objective=costs.take([0]), rows=rows
        )

    def _flat_cones(self, player: Player) -> Player:
        """`|x| <= t` is two linear rows."""
        rows = player.rows
        after_next = np.append(rows.kind, [Kind.ZERO] * 2)[2:]
        heads = np.flatnonzero((rows.kind == Kind.CONE_HEAD) & (after_next != Kind.CONE_TAIL))
        if not len(heads):
            return player
        t, x = rows.body.take(heads), rows.body.take(heads + 1)
        sides = self._new_rows(f"_{player.name}_abs", Poly.stack([t + x, t - x]), Kind.NONNEGATIVE)
        below, above = Poly.of(sides.tag[: len(heads)]), Poly.of(sides.tag[len(heads) :])
        return self._swapped(
            player, np.concatenate([heads, heads + 1]), sides, Poly.stack([below + above, below - above])
        )

    def _quadratic_rows(self, player: Player) -> Player:
        rows, own = player.rows, self._own(player)
        candidates = (rows.kind == Kind.NONNEGATIVE) & (rows.body.degrees(own) == 2)
        if not candidates.any():
            return player
        candidates &= ~rows.body.touches(own & self.columns.is_atom)
        box = box_of(self.columns)
        found = {
            row: cone
            for row in np.flatnonzero(candidates)
            if (cone := as_rotated_cone(rows.body.take([row]), own, box))
        }
        if not found:
            return player
        bodies = [cone.body() for cone in found.values()]
        new = self._new_rows(f"_{player.name}_cone", Poly.stack(bodies), _kinds(bodies))
        # At an optimum the cone's dual is the row's multiplier times (a + b, b - a, ...) / 2.
        heads = new.tag[new.kind == Kind.CONE_HEAD]
        divisors = [cone.a + cone.b if cone.b.degree else cone.b for cone in found.values()]
        moving = np.array([divisor.degree > 0 for divisor in divisors])
        self.columns, atoms = self.columns.add_atoms([Atom("power", d, -1.0) for d in divisors if d.degree])
        inverse = np.full(len(heads), ONE)
        inverse[moving] = atoms
        numerator = Poly.of(heads) + Poly.of(np.where(moving, heads, heads + 1))
        weight = np.array([1.0 if divisor.degree else 1 / divisor.constants()[0] for divisor in divisors])
        return self._swapped(player, np.array(list(found)), new, numerator * Poly.of(inverse) * weight)

    def _swapped(self, player: Player, old: Ints, new: Rows, formulas: Poly) -> Player:
        self.derived.append(player.duals[old])
        self.formulas.append(formulas.merged())
        return replace(player, rows=Rows.stack([player.rows.take(np.setdiff1d(np.arange(len(player.rows)), old)), new]))


def _kinds(cones: list[Poly]) -> Ints:
    starts = offsets([len(cone) for cone in cones])
    kind = np.full(starts[-1], Kind.CONE_TAIL, np.int64)
    kind[starts[:-1]] = Kind.CONE_HEAD
    return kind
