"""Linear programs in MPS files.

Solvers' readers name no line, and pass over unknown names and a missing end. An aux file counts rows and columns, so
nothing may be passed over here.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy import sparse

from mpec._errors import UnsupportedError
from mpec.algebra._arrays import Floats, Mask
from mpec.formats._tokens import Word, split, text_of

_NEGATED = "* The leader maximises: the objective below is the negative of its own."
"""The format has the leader minimise. With this line, every other reader still finds the right point."""
_SECTIONS = ("NAME", "OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA")
_BEYOND_LINEAR = ("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX", "CSECTION", "SOS", "SETS", "INDICATORS", "GENCONS")
_SENSES = {"MIN": False, "MINIMIZE": False, "MAX": True, "MAXIMIZE": True}


@dataclass(frozen=True, eq=False)
class Linear:
    """Optimise `cost @ x + constant` subject to `lower <= matrix @ x <= upper`."""

    name: str
    columns: list[str]
    rows: list[str]
    cost: Floats
    constant: float
    maximize: bool
    matrix: sparse.csr_array
    lower: Floats
    upper: Floats
    lb: Floats
    ub: Floats
    integer: Mask


def read_mps(path: Path) -> Linear:
    text = text_of(path)
    lines, reader, section = split(text, path, "*"), _Reader(), ""
    for words in lines:
        key = words[0].text.upper()
        # A set of right sides is often itself called RHS, so a heading must stand alone.
        if key in _BEYOND_LINEAR and len(words) <= 2 and section != "ROWS":
            raise UnsupportedError(f"{words[0].place}: section {key} is not read. An instance must be linear.")
        if key in _SECTIONS and (len(words) == 1 or (key in _SECTIONS[:3] and section in ("", *_SECTIONS[:3]))):
            section, words = key, words[1:]
        if section == "ENDATA":
            return reader.finished(lines[-1][0], negated=_NEGATED in text)
        if words and not section:
            raise words[0].error(f"expected NAME or ROWS, but found '{words[0].text[:40]}'. Is this an MPS file?")
        if words:
            getattr(reader, f"read_{section.lower()}")(words)
    raise lines[-1][0].error("the file ends without ENDATA, so it is truncated.")


class _Reader:
    def __init__(self) -> None:
        self.name, self.objective, self.maximize, self.marked = "", "", False, False
        self.kinds: dict[str, str] = {}
        self.columns: dict[str, int] = {}
        self.integer: list[bool] = []
        self.entries: dict[tuple[str, int], float] = {}
        self.sides: dict[str, float] = {}
        self.ranges: dict[str, float] = {}
        self.lb: dict[int, float] = {}
        self.ub: dict[int, float] = {}
        self.last_bound: dict[int, Word] = {}

    def read_name(self, words: list[Word]) -> None:
        if self.name:
            raise words[0].error(f"expected ROWS, but found '{words[0].text[:40]}'.")
        self.name = " ".join(word.text for word in words)

    def read_objsense(self, words: list[Word]) -> None:
        if words[0].text.upper() not in _SENSES:
            raise words[0].error(f"OBJSENSE is MIN or MAX, not '{words[0].text[:40]}'.")
        self.maximize = _SENSES[words[0].text.upper()]

    def read_objname(self, words: list[Word]) -> None:
        self.objective = words[0].text

    def read_rows(self, words: list[Word]) -> None:
        kind = words[0].text.upper()
        if len(words) != 2 or kind not in ("N", "L", "G", "E"):
            raise words[0].error("a line of ROWS is N, L, G or E, and then a name without spaces.")
        if (name := words[1].text) in self.kinds:
            raise words[0].error(f"row '{name}' is declared twice.")
        self.kinds[name] = kind
        self.objective = self.objective or name * (kind == "N")

    def read_columns(self, words: list[Word]) -> None:
        if len(words) == 3 and words[1].text.upper() == "'MARKER'":
            if words[2].text.upper() not in ("'INTORG'", "'INTEND'"):
                raise words[0].error(f"a marker is 'INTORG' or 'INTEND', not {words[2].text[:40]}.")
            self.marked = words[2].text.upper() == "'INTORG'"
            return
        column = self.columns.setdefault(words[0].text, len(self.columns))
        if column == len(self.integer):
            self.integer.append(self.marked)
        for row, value in self._pairs(words[1:], words[0]):
            if (row, column) in self.entries:
                raise value.error(f"column '{words[0].text}' has a second entry in row '{row}'.")
            self.entries[row, column] = value.number()

    def read_rhs(self, words: list[Word]) -> None:
        self._read_by_row(words, self.sides)

    def read_ranges(self, words: list[Word]) -> None:
        self._read_by_row(words, self.ranges)

    def _read_by_row(self, words: list[Word], values: dict[str, float]) -> None:
        for row, value in self._pairs(words[len(words) % 2 :], words[0]):
            if row in values:
                raise value.error(f"row '{row}' has a second value in this section.")
            limit = value.limit()
            is_open = values is self.ranges or limit == {"L": np.inf, "G": -np.inf}.get(self.kinds[row])
            values[row] = limit if is_open else value.number()

    def _pairs(self, words: list[Word], first: Word) -> Iterator[tuple[str, Word]]:
        if not words or len(words) % 2:
            raise first.error("expected pairs of a row and a value. Is the line cut short, or has a name a space?")
        for row, value in zip(words[::2], words[1::2], strict=True):
            if row.text not in self.kinds:
                raise row.error(f"row '{row.text[:40]}' is not declared in ROWS.")
            yield row.text, value

    def read_bounds(self, words: list[Word]) -> None:
        kind, rest = words[0].text.upper(), words[1:]
        if kind in ("SC", "SI"):
            raise UnsupportedError(f"{words[0].place}: semi-continuous bounds are not read. Use a binary variable.")
        valued = kind in ("UP", "LO", "FX", "UI", "LI")
        if not valued and kind not in ("FR", "MI", "PL", "BV"):
            raise words[0].error(f"'{words[0].text[:40]}' is not a type of bound.")
        if not 1 + valued <= len(rest) <= 3:
            raise words[0].error("a bound is a type, the name of a set, a column and a value.")
        has_set = len(rest) == 3 or (len(rest) == 2 and not valued and rest[1].text in self.columns)
        if (name := rest[has_set].text) not in self.columns:
            raise words[0].error(f"column '{name[:40]}' is not declared in COLUMNS, or its bound has no value.")
        column, value = self.columns[name], rest[-1].limit() if valued else 0.0
        self.last_bound[column] = rest[has_set]
        self.integer[column] |= kind in ("UI", "LI", "BV")
        if kind not in ("UP", "UI", "PL"):
            self.lb[column] = -np.inf if kind in ("FR", "MI") else value
        if kind not in ("LO", "LI", "MI"):
            self.ub[column] = {"FR": np.inf, "PL": np.inf, "BV": 1.0}.get(kind, value)

    def finished(self, end: Word, *, negated: bool) -> Linear:
        if not self.columns:
            raise end.error("the file has no columns.")
        if self.objective and self.kinds.get(self.objective) != "N":
            raise end.error(f"OBJNAME names '{self.objective}', which is not a row of type N.")
        rows = [row for row in self.kinds if row != self.objective]
        number = {row: k for k, row in enumerate([*rows, self.objective])}
        at = np.array([(number[row], column) for row, column in self.entries]).T
        matrix = sparse.csr_array((list(self.entries.values()), tuple(at)), shape=(len(number), len(self.columns)))
        lower, upper = np.array([self._limits(row) for row in rows]).reshape(-1, 2).T
        lb, ub = np.array([self._bounds(column) for column in self.columns.values()]).T
        sign = -1.0 if negated else 1.0
        cost, constant = sign * matrix[[-1]].toarray()[0], -sign * self.sides.get(self.objective, 0.0)
        return Linear(
            self.name, list(self.columns), rows, cost, constant, self.maximize != negated,
            matrix[:-1], lower, upper, lb, ub, np.array(self.integer),
        )  # fmt: skip

    def _limits(self, row: str) -> tuple[float, float]:
        kind, side = self.kinds[row], self.sides.get(row, 0.0)
        width = self.ranges.get(row, 0.0 if kind == "E" else np.inf)
        if kind == "N" or np.isinf(side):
            return -np.inf, np.inf
        return (side - abs(width), side) if kind == "L" or (kind == "E" and width < 0) else (side, side + abs(width))

    def _bounds(self, column: int) -> tuple[float, float]:
        if column not in self.last_bound:
            return 0.0, 1.0 if self.integer[column] else np.inf
        ub = self.ub.get(column, np.inf)
        lb = self.lb.get(column, -np.inf if ub < 0 else 0.0)
        if lb > ub or lb == np.inf or ub == -np.inf:
            name = self.last_bound[column]
            raise name.error(f"no value of '{name.text}' lies between its bounds {lb:g} and {ub:g}.")
        return lb, ub


def mps_lines(linear: Linear) -> Iterator[str]:
    """For a program whose rows are equations or have one limit, and none of which is called OBJ."""
    sign = -1.0 if linear.maximize else 1.0
    yield from [_NEGATED] * linear.maximize
    yield from (f"NAME          {linear.name}", "ROWS", " N  OBJ")
    kinds = np.where(linear.lower == linear.upper, "E", np.where(np.isinf(linear.lower), "L", "G"))
    yield from (f" {kind}  {row}" for kind, row in zip(kinds, linear.rows, strict=True))
    yield "COLUMNS"
    matrix, marked = linear.matrix.tocsc(), False
    for j, column in enumerate(linear.columns):
        if linear.integer[j] != marked:
            marked = not marked
            yield _marker(opens=marked)
        yield _entry("", column, "OBJ", sign * linear.cost[j])
        for k in range(matrix.indptr[j], matrix.indptr[j + 1]):
            yield _entry("", column, linear.rows[matrix.indices[k]], matrix.data[k])
    yield from [_marker(opens=False)] * marked
    yield "RHS"
    sides = [-sign * linear.constant, *np.where(kinds == "L", linear.upper, linear.lower)]
    yield from (_entry("", "RHS", row, side) for row, side in zip(["OBJ", *linear.rows], sides, strict=True) if side)
    yield "BOUNDS"
    # Readers differ on what a missing bound means, so both are always given.
    for column, lb, ub in zip(linear.columns, linear.lb, linear.ub, strict=True):
        yield f" MI BOUND     {column}" if np.isinf(lb) else _entry("LO", "BOUND", column, lb)
        yield f" PL BOUND     {column}" if np.isinf(ub) else _entry("UP", "BOUND", column, ub)
    yield "ENDATA"


def _marker(*, opens: bool) -> str:
    return f"    MARKER    'MARKER'                 '{'INTORG' if opens else 'INTEND'}'"


def _entry(kind: str, first: str, second: str, value: float) -> str:
    return f" {kind:2} {first:8}  {second:8}  {float(value) + 0.0!r}"
