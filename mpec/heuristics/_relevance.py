"""Which whole decisions can change the followers' answer. Closing a road that nobody takes changes nothing."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from mpec._tolerances import TOLERANCE
from mpec.algebra._arrays import Floats, Ints, Mask, mask_of
from mpec.algebra._poly import Poly
from mpec.algebra._rows import Kind, Rows
from mpec.compiler._game import Game


class Relevance:
    def __init__(self, game: Game) -> None:
        columns, rows = game.columns, Rows.stack([player.rows for player in game.followers])
        whole = columns.mask(game.linking) & columns.integer
        is_plain = (rows.kind == Kind.NONNEGATIVE) & (rows.body.degrees() == 1)
        self._rows, self._columns = rows.take(is_plain & rows.body.touches(whole)), columns
        entries = sparse.coo_array(self._rows.body.matrix(len(columns)))
        self._row, self._column, self._coef = (a[whole[entries.col]] for a in (entries.row, entries.col, entries.data))
        otherwise = Poly.stack([rows.body.take(~is_plain), *(player.objective for player in game.followers)])
        self._always = ~mask_of(len(columns), self._column) | columns.mask(otherwise.used())

    def at(self, point: Floats, members: Ints) -> Mask:
        """Those whose next value breaks a row of the answer, or loosens one that may hold the answer back."""
        slack, at = self._rows.body.evaluate(point), self._column
        binds = (slack <= TOLERANCE) & ~(np.abs(point[self._rows.tag]) <= TOLERANCE)  # a dual may be unknown
        can_fall, can_rise = point[at] > self._columns.lb[at], point[at] < self._columns.ub[at]
        tightens, loosens = np.where(self._coef > 0, [can_fall, can_rise], [can_rise, can_fall])
        counts = (tightens & (slack[self._row] < np.abs(self._coef) - TOLERANCE)) | (loosens & binds[self._row])
        return (self._always | mask_of(len(self._always), at[counts]))[members]
