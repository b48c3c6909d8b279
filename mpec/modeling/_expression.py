"""Arrays of expressions, with the arithmetic of NumPy and the labels of pandas."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from math import isfinite, prod
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from mpec._errors import ModelError, UnsupportedError
from mpec.algebra._arrays import Ints
from mpec.algebra._atoms import Atom, Function
from mpec.algebra._poly import Poly
from mpec.modeling._axes import SCALAR, Layout, broadcast, order_of, selected
from mpec.modeling._ledger import Ledger
from mpec.modeling._numbers import as_numbers, first_bad, layout_of
from mpec.modeling._sums import Sum, tidy

NUMPY_FUNCTIONS: dict[Any, Callable[..., Any]] = {}
"""What NumPy's functions do with expressions."""


class Expression:
    """A number or an array that depends on a model's variables, duals and parameters.

    Combine expressions with `+ - * / ** @`, `abs`, and the functions of `mpec`. Compare them with `<=`, `>=` or
    `==` to make a constraint.
    """

    # Every concrete class derives from this one directly. Python would swap the sides of `a <= b` if the class of
    # `b` derived from that of `a`, and that would flip the sign of the dual.
    __slots__ = ("_layout", "_ledger", "_terms")
    __array_ufunc__ = None
    __pandas_priority__ = 5000

    def __init__(self, ledger: Ledger | None, terms: Poly | Sum, layout: Layout) -> None:
        self._ledger, self._terms, self._layout = ledger, terms, layout

    @property
    def _poly(self) -> Poly:
        if isinstance(self._terms, Sum):
            self._terms = self._terms.total()
        return self._terms

    @property
    def shape(self) -> tuple[int, ...]:
        return self._layout.shape

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return prod(self.shape)

    @property
    def labels(self) -> tuple[pd.Index | None, ...]:
        """The labels of each axis, or `None` for an axis without."""
        return self._layout.labels

    def _like(self, poly: Poly, layout: Layout | None = None) -> Expression:
        return Formula(self._ledger, poly, layout or self._layout)

    def _rearranged(self, places: Any, layout: Layout | None = None) -> Expression:
        return self._like(self._poly.take(np.ravel(places)), layout or Layout.plain(np.shape(places)))

    def _named(self) -> str:
        """Words by which an error message can point at this expression."""
        columns = self._poly.used()[:200].tolist()
        names = list(dict.fromkeys(self._ledger.entry(column).run.name for column in columns)) if self._ledger else []
        return " and ".join(f"'{name}'" for name in names[:3]) or "the data"

    def __repr__(self) -> str:
        return f"<expression of shape {self.shape} in {self._named()}>"

    # Shape

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("a scalar expression has no length")
        return self.shape[0]

    def __iter__(self) -> Iterator[Expression]:
        return (self.iloc[k] for k in range(len(self)))

    def __getitem__(self, key: Any) -> Expression:
        return self._select(key, by_label=True)

    @property
    def iloc(self) -> _Positions:
        """Select by position, whatever the labels."""
        return _Positions(self)

    def _select(self, key: Any, *, by_label: bool) -> Expression:
        try:
            layout, places = selected(self._layout, key, by_label=by_label)
        except ModelError as error:
            raise ModelError(f"In {self._named()}: {error}") from None
        return self._rearranged(places, layout)

    @property
    def T(self) -> Expression:
        return self._rearranged(self._layout.places().T, self._layout.keeping(range(self.ndim)[::-1]))

    def reshape(self, *shape: Any) -> Expression:
        """The same elements in another shape, without labels."""
        try:
            return self._like(self._poly, Layout.plain(self._layout.places().reshape(*shape).shape))
        except ValueError as error:
            raise ModelError(f"In {self._named()}: {error}.") from None

    def ravel(self) -> Expression:
        return self.reshape(self.size)

    def unlabelled(self) -> Expression:
        """The same array without labels, so that it meets others by position."""
        return self.reshape(self.shape)

    def _axes(self, axis: Any) -> list[int]:
        """The numbers of the axes that `axis` means: all, one or several, each by number or by name."""
        if axis is None:
            return list(range(self.ndim))
        known: dict[Any, int] = {labels.name: k for k, labels in enumerate(self.labels) if labels is not None}
        known |= {k: k % self.ndim for k in range(-self.ndim, self.ndim)}
        wanted = axis if isinstance(axis, tuple) else (axis,)
        if not all(key in known for key in wanted):
            raise ModelError(f"In {self._named()}: an array of shape {self.shape} has no axis {axis!r}.")
        return [known[key] for key in wanted]

    def _gathered(self, axis: Any) -> tuple[Layout, Ints]:
        """The layout without `axis`, and a row of flat positions for each of its elements."""
        dropped = self._axes(axis)
        kept = [k for k in range(self.ndim) if k not in dropped]
        layout = self._layout.keeping(kept)
        width = prod(self.shape[k] for k in dropped)
        return layout, self._layout.places().transpose([*kept, *dropped]).reshape(prod(layout.shape), width)

    def sum(self, axis: Any = None) -> Expression:
        if axis is None:
            return self._like(tidy(self._poly.sum()), SCALAR)
        layout, places = self._gathered(axis)
        ordered = self._poly.take(places)
        ptr = ordered.ptr[np.arange(len(places) + 1) * places.shape[1]]
        return self._like(tidy(Poly(ptr, ordered.factors, ordered.coef)), layout)

    def mean(self, axis: Any = None) -> Expression:
        return self.sum(axis) / prod(self.shape[k] for k in self._axes(axis))

    def cumsum(self, axis: Any = None) -> Expression:
        if axis is None and self.ndim != 1:
            return self.ravel().cumsum()
        _, places = self._gathered(axis)
        later, earlier = np.tril_indices(places.shape[1])
        return self._like(self._poly.take(places[:, earlier]).sum_by(places[:, later].ravel(), self.size))

    # Arithmetic

    def __add__(self, other: Any) -> Expression:
        return _added(self, self._operand(other))

    def __radd__(self, other: Any) -> Expression:
        return self + other

    def __sub__(self, other: Any) -> Expression:
        return _added(self, -self._operand(other))

    def __rsub__(self, other: Any) -> Expression:
        return -self + other

    def __neg__(self) -> Expression:
        return self._like(-self._poly)

    def __pos__(self) -> Expression:
        return self

    def __mul__(self, other: Any) -> Expression:
        if isinstance(other, int | float) and isfinite(other):
            return self._like(self._poly * other)
        a, b = aligned(self, self._operand(other))
        return a._like(tidy(a._poly * b._poly))

    def __rmul__(self, other: Any) -> Expression:
        return self * other

    def __truediv__(self, other: Any) -> Expression:
        divisor = self._operand(other)
        if not divisor._poly.degree and not divisor._poly.constants().all():
            raise ModelError(f"{self._named()} is divided by zero. Check the data.")
        return self * divisor**-1

    def __rtruediv__(self, other: Any) -> Expression:
        return self**-1 * other

    def __pow__(self, exponent: Any) -> Expression:
        power = self._operand(exponent)
        if power._poly.degree:
            return (power * self._applied("log"))._applied("exp")
        if power.shape:
            raise UnsupportedError(f"The exponent of {self._named()} is an array. Raise each element by itself.")
        p = float(power._poly.constants()[0])
        if p > 0 and p % 2 == 0 and (squares := self._squares_of_norms()) is not None:
            return squares ** (p / 2)
        if p in (0, 1, 2):
            return (self * 0 + 1, self)[int(p)] if p < 2 else self * self
        return self._applied("power", p)

    def _squares_of_norms(self) -> Expression | None:
        """If each element is a norm or an absolute value: its square, which is smooth."""
        poly, atoms = self._poly, self._ledger.atoms if self._ledger else {}
        if not atoms or poly.degree != 1 or (poly.counts != 1).any():
            return None
        found = [atoms[column] for column in poly.factors[:, 0].tolist() if column in atoms]
        if len(found) < len(poly) or any(atom.function not in ("abs", "norm") for atom in found):
            return None
        return self._like(Poly.stack([(atom.argument * atom.argument).sum() for atom in found]) * poly.coef**2)

    def __rpow__(self, base: Any) -> Expression:
        return self._operand(base) ** self

    def __abs__(self) -> Expression:
        return self._applied("abs")

    def __matmul__(self, other: Any) -> Expression:
        return _matmul(self, other if sparse.issparse(other) else self._operand(other))

    def __rmatmul__(self, other: Any) -> Expression:
        return _matmul(other if sparse.issparse(other) else self._operand(other), self)

    def _operand(self, other: Any) -> Expression:
        try:
            return as_expression(other)
        except ModelError as error:
            raise ModelError(f"In an expression of {self._named()}: {error}") from None

    def _applied(self, function: Function, exponent: float = 1.0) -> Expression:
        return self._atoms(function, np.arange(self.size)[:, None], self._layout, exponent)

    def _atoms(self, function: Function, places: Ints, layout: Layout, exponent: float = 1.0) -> Expression:
        """One atom for each row of `places`, whose argument is the elements there."""
        poly, columns, coef = self._poly.merged(), [], []
        for row in places:
            atom = Atom(function, poly.take(row), exponent)
            ledger = self._ledger if atom.argument.degree else None
            columns.append(ledger.atom_column(atom) if ledger else 0)
            coef.append(1.0 if ledger else atom.evaluate(np.ones(1)))
        if not np.isfinite(coef).all():
            raise ModelError(f"The {function} of a number in {self._named()} is not finite. Check the data.")
        return self._like(Poly.of(columns) * np.array(coef), layout)

    # Comparison

    def __le__(self, other: Any) -> Relation:
        return Relation(*aligned(self, self._operand(other)), "<=")

    def __ge__(self, other: Any) -> Relation:
        return Relation(*aligned(self, self._operand(other)), ">=")

    def __eq__(self, other: Any) -> Relation:  # type: ignore[override]
        return Relation(*aligned(self, self._operand(other)), "==")

    def __lt__(self, other: Any) -> Any:
        raise ModelError(f"{self._named()} is compared with <, > or !=. A constraint takes <=, >= or ==.")

    __gt__ = __ne__ = __lt__
    __hash__ = object.__hash__

    def __bool__(self) -> bool:
        raise ModelError(f"{self._named()} has no value before a solve. Read it from the result: result[expression].")

    def __float__(self) -> float:
        raise ModelError(
            f"{self._named()} is not a number. Use mpec.exp, mpec.log and mpec.sqrt in a model, "
            "and result[expression] after a solve."
        )

    # NumPy

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        # SciPy hands `matrix @ expression` over to us when it sees an array of one object.
        box = np.empty((), object)
        box[()] = self
        return box

    def __array_function__(self, function: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if function not in NUMPY_FUNCTIONS:
            raise UnsupportedError(f"numpy.{function.__name__} does not take an expression, here {self._named()}.")
        return NUMPY_FUNCTIONS[function](*args, **kwargs)


class Formula(Expression):
    """Any expression that is not itself a variable or a parameter."""

    __slots__ = ()


@dataclass(frozen=True, eq=False)
class _Positions:
    expression: Expression

    def __getitem__(self, key: Any) -> Expression:
        return self.expression._select(key, by_label=False)


@dataclass(frozen=True, eq=False)
class Relation:
    """What a comparison gives. Both sides have one layout."""

    left: Expression
    right: Expression
    sense: str

    def __bool__(self) -> bool:
        raise ModelError(
            f"A comparison of {(self.left - self.right)._named()} is neither true nor false. Write 0 <= x <= 1 as "
            "two constraints, x >= 0 and x <= 1, or as bounds; to test a value, write result[x] <= 1."
        )


def as_expression(value: Any) -> Expression:
    """An expression from numbers, arrays, pandas objects, or lists that mix them with expressions."""
    if isinstance(value, Expression):
        return value
    if isinstance(value, Relation):
        raise ModelError("a comparison stands where a number or an expression belongs. Check the brackets.")
    if isinstance(value, list | tuple) and _holds_expression(value):
        return joined(np.stack, value)
    if isinstance(value, np.ndarray | pd.Series | pd.DataFrame):
        items = np.asarray(value)
        if items.dtype == object and _holds_expression(items.flat):
            whole = joined(np.stack, list(items.flat))
            if whole.size != items.size:
                raise ModelError("an array of objects holds array expressions. Join them with numpy.stack.")
            return whole._like(whole._poly, layout_of(value))
    values, layout = as_numbers(value)
    if not np.isfinite(values).all():
        raise ModelError(f"the data holds {first_bad(values, layout)}. Coefficients must be finite numbers.")
    return Formula(None, Poly.constant(values), layout)


def _holds_expression(items: Any) -> bool:
    return any(isinstance(x, Expression) or (isinstance(x, list | tuple) and _holds_expression(x)) for x in items)


def shared_ledger(parts: Sequence[Expression]) -> Ledger | None:
    first = next((part for part in parts if part._ledger), parts[0])
    for part in parts:
        if part._ledger and first._ledger and part._ledger is not first._ledger:
            raise ModelError(
                f"{first._named()} belongs to model '{first._ledger.name}' and {part._named()} to another model, "
                f"'{part._ledger.name}'. Build both from one Model."
            )
    return first._ledger


def aligned(a: Expression, b: Expression) -> tuple[Expression, Expression]:
    """Both operands in one layout and one model."""
    ledger = a._ledger if a._ledger is b._ledger else shared_ledger([a, b])
    try:
        layout, from_a, from_b = broadcast(a._layout, b._layout)
    except ModelError as error:
        raise ModelError(f"Cannot combine {a._named()} with {b._named()}. {error}") from None
    return (
        Formula(ledger, a._terms if from_a is None else a._poly.take(from_a), layout),
        Formula(ledger, b._terms if from_b is None else b._poly.take(from_b), layout),
    )


def _added(a: Expression, b: Expression) -> Expression:
    a, b = aligned(a, b)
    length_a, length_b = (e._terms.length if isinstance(e._terms, Sum) else 1 for e in (a, b))
    longer, shorter = (a, b) if length_a >= length_b else (b, a)
    return Formula(a._ledger, Sum(longer._terms, shorter._poly, max(length_a, length_b) + 1), a._layout)


def joined(join: Callable[..., Any], values: Sequence[Any], *args: Any, **kwargs: Any) -> Expression:
    """Apply a NumPy function that joins arrays. Axes that it leaves as they were keep the first part's labels."""
    parts = [as_expression(value) for value in values]
    first = parts[0]
    if join is np.stack and any(first._layout.axes):
        parts = [aligned(first, part)[1] if part.shape == first.shape else part for part in parts]
    starts = np.cumsum([0, *(part.size for part in parts)])
    try:
        places = join([part._layout.places() + at for part, at in zip(parts, starts, strict=False)], *args, **kwargs)
    except ValueError as error:
        raise ModelError(f"Cannot join {first._named()} with the other parts: {error}.") from None
    axes = list(Layout.plain(places.shape).axes)
    if join is np.stack:
        axes = list(first._layout.axes)
        axes.insert(kwargs.get("axis", args[0] if args else 0) % places.ndim, None)
    poly = Poly.stack([part._poly for part in parts]).take(places)
    return Formula(shared_ledger(parts), poly, Layout(places.shape, tuple(axes)))


def _matmul(a: Any, b: Any) -> Expression:
    """`a @ b`, where one of the two may be a sparse matrix."""
    left, right = (x._layout if isinstance(x, Expression) else Layout.plain(x.shape) for x in (a, b))
    names = [x._named() if isinstance(x, Expression) else "a sparse matrix" for x in (a, b)]
    try:
        inner_a, inner_b = left.axes[-1:], right.axes[:1]
        if inner_a and inner_b and inner_a[0] and inner_b[0]:
            b = b.iloc[order_of(inner_b[0], inner_a[0])]
        if not {len(left.shape), len(right.shape)} <= {1, 2} or left.shape[-1] != b.shape[0]:
            raise ModelError(f"The shapes {left.shape} and {right.shape} do not match.")
        for matrix in (a, b):
            if sparse.issparse(matrix) and not np.isfinite(matrix.tocoo().data).all():
                raise ModelError("The matrix holds NaN or an infinite value. Coefficients must be finite numbers.")
    except ModelError as error:
        raise ModelError(f"Cannot multiply {names[0]} @ {names[1]}. {error}") from None
    layout = Layout(left.shape[:-1] + right.shape[1:], left.axes[:-1] + right.axes[1:])
    rows, inner, columns = prod(left.shape[:-1]), left.shape[-1], prod(right.shape[1:])
    if (matrix := _as_matrix(a, rows, inner)) is not None:
        return b._like(tidy(b._poly.transformed(sparse.kron(matrix, sparse.eye_array(columns), "csr"))), layout)
    if (matrix := _as_matrix(b, inner, columns)) is not None:
        return a._like(tidy(a._poly.transformed(sparse.kron(sparse.eye_array(rows), matrix.T, "csr"))), layout)
    total = (a.reshape(rows, inner, 1) * b.reshape(1, inner, columns)).sum(1)
    return total._like(total._poly, layout)


def _as_matrix(operand: Any, rows: int, columns: int) -> Any:
    """The operand as a sparse matrix, or `None` if it is not plain numbers."""
    if sparse.issparse(operand):
        return sparse.csr_array(operand.reshape((rows, columns)), dtype=float)
    return None if operand._poly.degree else sparse.csr_array(operand._poly.constants().reshape(rows, columns))
