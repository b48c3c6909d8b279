"""Scholtes' relaxation: the pairs' products add up to at most a parameter, which an algorithm then shrinks."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mpec.algebra._intervals import box_of, ranges_of
from mpec.algebra._poly import Poly
from mpec.algebra._program import Program
from mpec.algebra._rows import NO_PAIRS, Kind, Role, Rows


def with_bounded_products(program: Program) -> tuple[Program, int]:
    """The smooth program, and the column of its parameter, which the caller fixes through its bounds.

    A duality gap is a sum of such products, and is relaxed likewise.
    """
    columns, [limit] = program.columns.add("_relaxation", 1, 0.0, 0.0)
    pairs, rows = program.pairs, without_implied_dual_cones(program).rows
    # One row for all pairs takes IPOPT far fewer iterations than a row for each.
    products = Rows.of(-(pairs.slack * pairs.dual).sum(), role=Role.GAP)
    rows = Rows.stack([rows, products])
    rows = replace(rows, body=(rows.body + Poly.of(np.full(len(rows), limit)) * (rows.role == Role.GAP)).merged())
    return replace(program, columns=columns, rows=rows, pairs=NO_PAIRS), int(limit)


def without_implied_dual_cones(program: Program) -> Program:
    """Away from its apex, alignment puts a cone's dual in the dual cone. That row would only add a kink at zero."""
    rows = program.rows
    heads = rows.take((rows.kind == Kind.CONE_HEAD) & (rows.role == Role.STATED))
    second = rows.body.take(np.flatnonzero((rows.kind == Kind.CONE_HEAD) & (rows.role == Role.STATED)) + 1)
    box = box_of(program.columns)
    apart = (ranges_of(heads.body, box)[0] > 0) | (ranges_of((heads.body - second).merged(), box)[0] > 0)
    implied = rows.whole((rows.role == Role.DUAL_CONE) & np.isin(rows.tag, heads.tag[apart]))
    implied &= (rows.role == Role.ALIGNMENT).any()
    return replace(program, rows=rows.take(~implied))
