"""Vectors of sparse polynomials."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from mpec.algebra._arrays import Floats, Ints, Mask, distinct, joint_key, max_by, offsets, ranges, sum_by

ONE = 0
"""The column whose value is always 1. It pads short terms, so constants need no case of their own."""

_ROUNDING = 1e-13
_SLICE = 2**15


class Poly:
    """An immutable vector of polynomials in numbered columns.

    Row `r` is the sum over `t` in `ptr[r]:ptr[r + 1]` of `coef[t]` times the columns `factors[t]`. The factors of a
    term are in falling order. Like terms may repeat until `merged` is called.
    """

    __slots__ = ("_is_merged", "coef", "factors", "ptr")

    def __init__(self, ptr: Ints, factors: Ints, coef: Floats, is_merged: bool = False) -> None:
        self.ptr, self.factors, self.coef, self._is_merged = ptr, factors, coef, is_merged

    @staticmethod
    def constant(values: Any) -> Poly:
        coef = np.array(values, float).ravel()
        return Poly(np.arange(len(coef) + 1), np.zeros((len(coef), 1), np.int64), coef)

    @staticmethod
    def of(columns: Any) -> Poly:
        """One row for each column, equal to that column."""
        factors = np.asarray(columns, np.int64).reshape(-1, 1)
        return Poly(np.arange(len(factors) + 1), factors, np.ones(len(factors)), True)

    @staticmethod
    def zeros(size: int) -> Poly:
        return Poly(np.zeros(size + 1, np.int64), np.zeros((0, 1), np.int64), np.zeros(0))

    @staticmethod
    def from_terms(size: int, row: Ints, factors: Ints, coef: Floats) -> Poly:
        order = np.argsort(row, kind="stable")
        return Poly(offsets(np.bincount(row, minlength=size)), factors.take(order, axis=0), coef[order])

    @staticmethod
    def stack(parts: Sequence[Poly]) -> Poly:
        parts = [part for part in parts if len(part.ptr) > 1]
        if len(parts) < 2:
            return parts[0] if parts else Poly.zeros(0)
        width = max(part.factors.shape[1] for part in parts)
        return Poly(
            offsets(np.concatenate([part.counts for part in parts])),
            np.concatenate([_widened(part.factors, width) for part in parts]),
            np.concatenate([part.coef for part in parts]),
            all(part._is_merged for part in parts),
        )

    @staticmethod
    def total(parts: Sequence[Poly]) -> Poly:
        """The row-wise sum of vectors of one length."""
        size = len(parts[0])
        stacked = Poly.stack(parts)
        return stacked.sum() if size == 1 else stacked.sum_by(np.tile(np.arange(size), len(parts)), size)

    def __len__(self) -> int:
        return len(self.ptr) - 1

    @property
    def counts(self) -> Ints:
        """The number of terms in each row."""
        return self.ptr[1:] - self.ptr[:-1]

    @property
    def row(self) -> Ints:
        """The row of each term."""
        return np.arange(len(self)).repeat(self.counts)

    def order(self, among: Mask | None = None) -> Ints:
        """The degree of each term, counting only the columns in `among` if given."""
        result = np.zeros(len(self.coef), np.int64)
        for factor in self.factors.T:  # NumPy reduces along a short axis slowly
            result += factor != ONE if among is None else among[factor]
        return result

    def degrees(self, among: Mask | None = None) -> Ints:
        """The degree of each row."""
        return max_by(self.row, self.order(among), len(self)).astype(np.int64)

    @property
    def degree(self) -> int:
        return _trimmed(self.factors).shape[1] if self.factors[:, 0].any() else 0

    def touches(self, columns: Mask) -> Mask:
        """Which rows contain one of the columns."""
        return self.degrees(columns) > 0

    def used(self) -> Ints:
        """The columns that occur, in order."""
        return distinct(self.factors)

    def incidence(self) -> tuple[Ints, Ints]:
        """The row and the column of every occurrence of a column."""
        term, place = np.nonzero(self.factors)
        return self.row[term], self.factors[term, place]

    def take(self, rows: Any) -> Poly:
        """The rows at the given positions, or under a mask."""
        rows = np.asarray(rows)
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows.astype(np.int64, copy=False).ravel()
        if len(rows) == 1:
            start, end = self.ptr[rows[0]], self.ptr[rows[0] + 1]
            return Poly(np.array([0, end - start]), self.factors[start:end], self.coef[start:end], self._is_merged)
        counts = self.ptr[rows + 1] - self.ptr[rows]
        terms = ranges(self.ptr[rows], counts)
        return Poly(offsets(counts), _trimmed(self.factors.take(terms, axis=0)), self.coef[terms], self._is_merged)

    def slices(self) -> list[Poly]:
        """Runs of whole rows. Work on a long vector is quicker in pieces that stay in the processor's cache."""
        if len(self.coef) <= _SLICE:
            return [self]
        cuts = np.unique([0, *self.ptr.searchsorted(np.arange(_SLICE, len(self.coef), _SLICE)), len(self)])
        ends = [(self.ptr[a : b + 1], slice(self.ptr[a], self.ptr[b])) for a, b in pairwise(cuts)]
        return [Poly(ptr - ptr[0], self.factors[terms], self.coef[terms], self._is_merged) for ptr, terms in ends]

    def where(self, terms: Mask) -> Poly:
        """The same rows with only the marked terms."""
        factors = _trimmed(self.factors.compress(terms, axis=0))
        return Poly(offsets(terms)[self.ptr], factors, self.coef.compress(terms), self._is_merged)

    def terms(self) -> Poly:
        """Each term as a row of its own."""
        return Poly(np.arange(len(self.coef) + 1), self.factors, self.coef)

    def sum(self) -> Poly:
        return Poly(np.array([0, len(self.coef)]), self.factors, self.coef)

    def sum_by(self, group: Ints, size: int) -> Poly:
        """Add row `r` into row `group[r]` of a new vector."""
        return Poly.from_terms(size, np.repeat(group, self.counts), self.factors, self.coef)

    def transformed(self, matrix: Any) -> Poly:
        """`matrix @ self`."""
        matrix = sparse.csr_array(matrix)
        picked = self.take(matrix.indices) * matrix.data
        return Poly(picked.ptr[matrix.indptr], picked.factors, picked.coef)

    def __neg__(self) -> Poly:
        return Poly(self.ptr, self.factors, -self.coef, self._is_merged)

    def __add__(self, other: Any) -> Poly:
        if not isinstance(other, Poly):
            other = Poly.constant(np.broadcast_to(other, len(self)))
        return Poly.total([self, other])

    def __sub__(self, other: Any) -> Poly:
        return self + -other

    def __mul__(self, other: Any) -> Poly:
        """The row-wise product with another vector, or with numbers."""
        if not isinstance(other, Poly):
            coef = self.coef * (np.repeat(other, self.counts) if np.ndim(other) else other)
            return Poly(self.ptr, self.factors, coef, self._is_merged and bool(coef.all()))
        if (other.counts == 1).all():
            row = self.row
            factors = _ordered([*self.factors.T, *other.factors.take(row, axis=0).T])
            return Poly(self.ptr, factors, self.coef * other.coef[row])
        partners = np.repeat(other.counts, self.counts)
        left = np.repeat(np.arange(len(self.coef)), partners)
        right = ranges(np.repeat(other.ptr[:-1], self.counts), partners)
        factors = _ordered([*self.factors.take(left, axis=0).T, *other.factors.take(right, axis=0).T])
        return Poly(offsets(self.counts * other.counts), factors, self.coef[left] * other.coef[right])

    def merged(self, rounding: float = _ROUNDING) -> Poly:
        """The canonical form: like terms added, and those that cancel up to `rounding` dropped."""
        if self._is_merged or not len(self.coef):
            return self
        if len(self.coef) > 2 * _SLICE and len(parts := self.slices()) > 1:
            return Poly.stack([part._merged(rounding) for part in parts])
        return self._merged(rounding)

    def _merged(self, rounding: float) -> Poly:
        row = self.row
        key = joint_key(row, *self.factors.T)
        if (key[1:] > key[:-1]).all() and self.coef.all():
            return Poly(self.ptr, _trimmed(self.factors), self.coef, True)
        order = np.argsort(key, kind="stable")
        key, coef = key[order], self.coef[order]
        is_first = np.append(True, key[1:] != key[:-1])
        noise: Any = 0.0
        if not is_first.all():
            group = is_first.cumsum() - 1
            order, coef, noise = order[is_first], sum_by(group, coef, 0), rounding * sum_by(group, np.abs(coef), 0)
        keep = ~(np.abs(coef) <= noise) | np.isinf(coef)
        order = order[keep]
        ptr = offsets(np.bincount(row[order], minlength=len(self)))
        return Poly(ptr, _trimmed(self.factors.take(order, axis=0)), coef[keep], True)

    def term_values(self, values: Floats) -> Floats:
        return reduce(np.multiply, (values[factor] for factor in self.factors.T), self.coef)

    def evaluate(self, values: Floats) -> Floats:
        return sum_by(self.row, self.term_values(values), len(self))

    def value(self, values: Floats) -> float:
        """The value of a single row."""
        return float(self.term_values(values).sum())

    def magnitude(self, values: Floats) -> Floats:
        """The largest term of each row at a point: the scale against which its rounding error is judged."""
        return max_by(self.row, np.abs(self.term_values(values)), len(self))

    def constants(self) -> Floats:
        return sum_by(self.row, np.where(self.factors[:, 0] == ONE, self.coef, 0.0), len(self))

    def matrix(self, width: int) -> sparse.csr_array:
        """The coefficients of the terms of degree 1."""
        part = self.where(self.order() == 1)
        matrix = sparse.csr_array((part.coef, part.factors[:, 0], part.ptr), shape=(len(self), width), copy=True)
        matrix.sum_duplicates()
        return matrix

    def hessian(self, width: int) -> sparse.csr_array:
        """The second derivatives of the terms of degree 2, summed over the rows."""
        part = self.where(self.order() == 2)
        i, j = _widened(part.factors, 2).T[:2]
        half = sparse.csr_array((part.coef, (i, j)), shape=(width, width))
        return sparse.csr_array(half + half.T)

    def substituted(self, fixed: Mask, values: Floats) -> Poly:
        """With the marked columns replaced by their values."""
        if not (fixed[self.factors] & (self.factors != ONE)).any():
            return self
        weights = np.where(fixed, values, 1.0)

        def put_in(part: Poly) -> Poly:
            if not (hit := fixed[part.factors] & (part.factors != ONE)).any():
                return part.merged()
            return Poly(part.ptr, _ordered(np.where(hit, ONE, part.factors).T), part.term_values(weights)).merged()

        return Poly.stack([put_in(part) for part in self.slices()])

    def rescaled(self, scale: Floats) -> Poly:
        """With each column `j` replaced by `scale[j]` times itself."""
        return Poly(self.ptr, self.factors, self.term_values(scale), self._is_merged and bool(scale.all()))

    def renumbered(self, number: Ints) -> Poly:
        """With each column `j` replaced by column `number[j]`."""
        return Poly(self.ptr, _ordered(number[self.factors].T), self.coef)

    def composed(self, columns: Ints, replacements: Poly) -> Poly:
        """With each of `columns` replaced by its row of `replacements`."""
        if not np.isin(self.factors, columns).any():
            return self
        used, slot = np.unique(self.factors, return_inverse=True)
        source = np.arange(len(used))
        _, here, there = np.intersect1d(used, columns, return_indices=True)
        source[here] = len(used) + there
        table = Poly.stack([Poly.of(used), replacements])
        product = Poly.constant(self.coef)
        for factor in source[slot.reshape(self.factors.shape)].T:
            product = product * table.take(factor)
        return Poly(product.ptr[self.ptr], product.factors, product.coef).merged()

    def partials(self, among: Mask) -> tuple[Ints, Ints, Poly]:
        """Derivatives by the marked columns, as summands: summand `k` belongs to `row[k]` and `column[k]`."""
        term, place = np.nonzero(among[self.factors] & (self.factors != ONE))
        rest = self.factors.take(term, axis=0)
        rest[np.arange(len(term)), place] = ONE
        summands = Poly(np.arange(len(term) + 1), _ordered(rest.T), self.coef[term])
        return self.row[term], self.factors[term, place], summands


def _widened(factors: Ints, width: int) -> Ints:
    if factors.shape[1] >= width:
        return factors
    result = np.zeros((len(factors), width), np.int64)
    result[:, : factors.shape[1]] = factors
    return result


def _trimmed(factors: Ints) -> Ints:
    width = factors.shape[1]
    while width > 1 and not factors[:, width - 1].any():
        width -= 1
    return factors[:, :width]


def _ordered(places: Ints | list[Ints]) -> Ints:
    """Factors by term, in falling order, from factors by place."""
    if len(places) == 1:
        return places[0][:, None]
    if len(places) > 2:
        return _trimmed(np.sort(np.column_stack(list(places)), axis=1)[:, ::-1])
    factors = np.empty((len(places[0]), 2), np.int64)
    np.maximum(places[0], places[1], out=factors[:, 0])
    np.minimum(places[0], places[1], out=factors[:, 1])
    return _trimmed(factors)
