"""Replace each product by its convex envelope. The result is a relaxation."""

from __future__ import annotations

import numpy as np

from mpec.algebra._arrays import Mask
from mpec.algebra._program import Program
from mpec.relaxations._products import (
    costs_of,
    envelope,
    grouped,
    lifted,
    on_grid,
    product_terms,
    with_discrete_products_linear,
)


def with_envelopes(program: Program, pieces: int, *, spare_convex: bool) -> Program:
    """With several pieces, an integer picks the piece of each group's common factor, and only the rest is relaxed."""
    if pieces > 1 and (terms := product_terms(program, costs_of(program), spare_convex=True)).any():
        lb, ub = program.columns.lb, program.columns.ub
        split = np.unique(grouped(costs_of(program), terms, np.isfinite(ub - lb)).pivot)
        split = split[np.isfinite(ub - lb)[split] & ~program.columns.integer[split]]
        count = np.full(len(split), pieces - 1)
        program = on_grid(program, split, lb[split], (ub - lb)[split] / pieces, count, between=True)
    program = with_discrete_products_linear(program, spare_convex=spare_convex)
    while (terms := product_terms(program, costs_of(program), spare_convex=spare_convex)).any():
        program, w, x, s = lifted(program, terms, _preferred_pivots(program, terms))
        program = program.with_rows(envelope(program.columns, w, x, s))
    return program


def _preferred_pivots(program: Program, terms: Mask) -> Mask:
    """Bounded factors, as long as every term has one."""
    bounded = np.isfinite(program.columns.ub - program.columns.lb)
    bounded[0] = False
    return bounded if costs_of(program).order(bounded)[terms].all() else np.ones_like(bounded)
