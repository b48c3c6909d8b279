"""Scholtes' relaxation: the product of each pair is at most a parameter, which an algorithm then shrinks."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mpec.algebra._intervals import box_of, ranges_of
from mpec.algebra._poly import Poly
from mpec.algebra._program import Program
from mpec.algebra._rows import NO_PAIRS, Kind, Role, Rows


def with_bounded_products(program: Program) -> tuple[Program, int]:
    """The smooth program, and the column of its parameter, which the caller fixes through its bounds."""
    columns, [limit] = program.columns.add("_relaxation", 1, 0.0, 0.0)
    pairs = program.pairs
    products = Rows.of(Poly.of(np.full(len(pairs), limit)) - pairs.slack * pairs.dual, tag=pairs.tag)
    return replace(without_implied_dual_cones(program).with_rows(products, columns=columns), pairs=NO_PAIRS), int(limit)


def without_implied_dual_cones(program: Program) -> Program:
    """Away from its apex, alignment puts a cone's dual in the dual cone. That row would only add a kink at zero."""
    rows = program.rows
    heads = rows.take((rows.kind == Kind.CONE_HEAD) & (rows.role == Role.STATED))
    second = rows.body.take(np.flatnonzero((rows.kind == Kind.CONE_HEAD) & (rows.role == Role.STATED)) + 1)
    box = box_of(program.columns)
    apart = (ranges_of(heads.body, box)[0] > 0) | (ranges_of((heads.body - second).merged(), box)[0] > 0)
    implied = rows.whole((rows.role == Role.DUAL_CONE) & np.isin(rows.tag, heads.tag[apart]))
    return replace(program, rows=rows.take(~implied))
