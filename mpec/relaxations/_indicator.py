"""Each pair as a binary whose value says which side is zero."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mpec.algebra._arrays import Ints
from mpec.algebra._program import Program
from mpec.algebra._rows import Pairs
from mpec.relaxations._sos1 import sides_as_columns


def with_indicators(program: Program, pairs: Pairs, switches: Ints) -> Program:
    program, slack, dual = sides_as_columns(program, pairs)
    return either_zero(program, switches, if_one=slack, if_zero=dual)


def either_zero(program: Program, switch: Ints, *, if_one: Ints, if_zero: Ints) -> Program:
    """Where a binary is 1 one column is zero, and where it is 0 another."""
    on, off = np.column_stack([switch, np.ones_like(switch), if_one]), np.column_stack([switch, 0 * switch, if_zero])
    return replace(program, indicators=np.vstack([program.indicators, on, off]))
