"""Private. Sparse polynomials and the solver-neutral program that every other layer passes around."""
