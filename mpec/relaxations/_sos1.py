"""Each pair as a special ordered set: the solver branches on which side is zero."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mpec.algebra._arrays import Ints
from mpec.algebra._poly import Poly
from mpec.algebra._program import Program
from mpec.algebra._rows import Kind, Pairs, Rows


def with_sos1(program: Program, pairs: Pairs) -> Program:
    program, slack, dual = sides_as_columns(program, pairs)
    same = slack == dual  # a set cannot hold one column twice
    program = program.with_rows(Rows.of(Poly.of(slack[same]), Kind.ZERO))
    return replace(program, sos1=np.vstack([program.sos1, np.column_stack([slack, dual])[~same]]))


def sides_as_columns(program: Program, pairs: Pairs) -> tuple[Program, Ints, Ints]:
    program, slack = program.as_columns(pairs.slack, "_slack", lb=0.0)
    program, dual = program.as_columns(pairs.dual, "_partner", lb=0.0)
    return program, slack, dual
