"""The little MATLAB that case files use: assignments of numbers, tables and arithmetic on their columns.

Nothing is skipped. A statement that is not understood is refused, since it might change the data.
"""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np

from mpec._errors import ModelError
from mpec.algebra._arrays import Floats, Ints

_NUMBER = r"(?:\d+(?:\.(?![.*/^])\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_PLAIN_ROW = rf"[-+]?{_NUMBER}(?:[ \t]+[-+]?{_NUMBER})++(?=[ \t]*[;\n%])"
_NAME = r"[A-Za-z]\w*(?:\.[A-Za-z]\w*)*"
_TEXT = r"""'(?:[^'\n]|'')*+'|"[^"\n]*\""""
_SPACE = re.compile(r"(?:[ \t]|\.\.\..*\n|%.*)*+")
_FUNCTIONS = {
    **{name: getattr(np, name) for name in ("sqrt", "sin", "cos", "tan", "abs")},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan")},
}
_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan}
_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}


class Script:
    """A function file, once it has run. `numberings` are functions without arguments, and what each returns."""

    def __init__(self, text: str, source: str, numberings: Mapping[str, Mapping[str, int]]) -> None:
        self._source, self._numberings = source, numberings
        self._text, self._at = _without_block_comments(text), 0
        self._starts = [0, *(found.end() for found in re.finditer("\n", self._text))]
        self.values: dict[str, Any] = {name: np.array([[value]]) for name, value in _CONSTANTS.items()}
        """By name, such as "mpc.bus": a matrix, a string, or `None` for a cell array."""
        self.lines: dict[str, list[int]] = {}
        """For a matrix that is written out, the line of each row."""
        self._row_lines: list[int] = []
        self._take(r"(?:[ \t\n]|%.*)*+")
        header = self._take(r"function[ \t]+(\w+)[ \t]*=[ \t]*[\w-]+(?:\([ \t]*\))?")
        if not header:
            self._refuse("a case of version 2 starts with 'function mpc = name'")
        self.output: str = header[1]
        try:
            with np.errstate(all="ignore"):
                self._run()
        except RecursionError:
            self._refuse("the brackets are nested too deeply")

    def _run(self) -> None:
        while self._expect(r"[;,\n]", "the statement should end here"):
            self._take(r"(?:[ \t\n;,]|%.*)*+")
            if self._take(r"(?:(?:end|return)\b(?:[ \t\n;]|%.*)*+)*\Z"):
                return
            self._statement()

    def _statement(self) -> None:
        if self._take(r"define_constants\b"):
            for numbering in self._numberings.values():
                self.values.update({name: np.array([[float(number)]]) for name, number in numbering.items()})
        elif self._take(r"\["):
            names = []
            while not self._take(r"\]"):
                names.append(self._expect(r"[A-Za-z]\w*|~", "a name should follow")[0])
                self._take(",")
            self._expect("=", "'=' should follow")
            numbers = self._numberings[
                self._expect(rf"(?:{'|'.join(self._numberings)})\b", "the function is not known")[0]
            ]
            if len(names) > len(numbers):
                self._refuse(f"the function returns only {len(numbers)} values")
            self.values.update({name: np.array([[float(n)]]) for name, n in zip(names, numbers.values(), strict=False)})
        else:
            self._assignment(self._expect(rf"{_NAME}(?=\(|[ \t]*=)", "this is not an assignment")[0])

    def _assignment(self, name: str) -> None:
        if name == self.output:
            self._refuse(f"only the fields of '{name}' may be set")
        place = self._place(name) if self._take(r"\(") else None
        self._expect("=", "this is not an assignment")
        if place:
            value, target = self._sum(), self.values[name].copy()
            if value.size != 1 and value.shape != target[place].shape:
                self._refuse("the two sides differ in size")
            target[place] = value
            self.values[name] = target
        elif text := self._take(_TEXT):
            self.values[name] = text[0][1:-1]
        elif self._take(r"\{"):
            while not self._take(r"\}"):
                self._expect(rf"{_TEXT}|[-+]?{_NUMBER}|[;,\n]", "a cell array may hold only text and numbers")
            self.values[name] = None
        else:
            self._row_lines = []
            self.values[name] = value = self._sum()
            self.lines[name] = self._row_lines if len(self._row_lines) == len(value) else [self._line] * len(value)

    def _sum(self, in_table: bool = False) -> Floats:
        value = self._product()
        # In a table, "1 -2" is two numbers, while "1 - 2" and "1-2" are one.
        while sign := self._take(r"(?<![ \t\n])[-+]|[-+](?=[ \t])" if in_table else r"[-+]"):
            value = self._applied(sign[0], value, self._product())
        return value

    def _product(self) -> Floats:
        value = self._signed()
        while sign := self._take(r"\.?[*/]"):
            value = self._applied(sign[0], value, self._signed())
        return value

    def _signed(self) -> Floats:
        if sign := self._take("[-+]"):
            return self._signed() * (-1 if sign[0] == "-" else 1)
        value = self._operand()
        while sign := self._take(r"\.?\^"):
            value = self._applied(sign[0], value, -self._operand() if self._take("-") else self._operand())
        return value

    def _applied(self, sign: str, a: Floats, b: Floats) -> Floats:
        by_element = {"*": 1 in (a.size, b.size), "/": b.size == 1, "^": a.size == b.size == 1}
        if not by_element.get(sign, 1 in (a.size, b.size) or a.shape == b.shape):
            self._refuse(f"'{sign}' is not understood between tables of these sizes")
        return _OPERATORS[sign[-1]](a, b)

    def _operand(self) -> Floats:
        if number := self._take(_NUMBER):
            return np.array([[float(number[0])]])
        if self._take(r"\["):
            return self._table()
        start = self._expect(rf"(?=[A-Za-z(])({_NAME})?(\()?", "a number should follow")
        name, is_call = start[1], bool(start[2])
        if name and not is_call:
            return self._matrix(name)
        if name and (name in self.values or name not in _FUNCTIONS):
            place = self._place(name)
            return self.values[name][place]
        value = self._sum()
        self._expect(r"\)", "')' should follow")
        return _FUNCTIONS[name](value) if name else value

    def _matrix(self, name: str) -> Floats:
        if not isinstance(self.values.get(name), np.ndarray):
            self._refuse(f"'{name}' is not a number or a table that the file has set")
        return self.values[name]

    def _place(self, name: str) -> tuple[Ints, ...]:
        """The rows and columns after `name(`."""
        picks = []
        for size, closing in zip(self._matrix(name).shape, ",)", strict=True):
            chosen = np.arange(1.0, size + 1) if self._take(":") else self._sum().ravel()
            last = self._sum().ravel() if self._take(":") else None
            if not np.isin(chosen if last is None else np.append(chosen, last), np.arange(1, size + 1)).all():
                self._refuse(f"an index is outside '{name}'")
            if last is not None:
                if not chosen.size == last.size == 1:
                    self._refuse("a range runs between two numbers")
                chosen = np.arange(chosen[0], last[0] + 1)
            picks.append(chosen.astype(np.int64) - 1)
            self._expect(re.escape(closing), "a table takes two indices, rows and columns")
        return np.ix_(*picks)

    def _table(self) -> Floats:
        rows: list[list[float]] = []
        lines = []
        while not self._take(r"\]"):
            if self._take(r"[;\n]"):
                continue
            lines.append(self._line)
            plain = self._take(_PLAIN_ROW)
            rows.append([float(cell) for cell in plain[0].split()] if plain else self._row())
            if len(rows[-1]) != len(rows[0]):
                self._refuse(f"this row has {len(rows[-1])} values, but the one on line {lines[0]} has {len(rows[0])}")
        self._row_lines = lines
        return np.array(rows, float).reshape(len(rows), len(rows[0]) if rows else 0)

    def _row(self) -> list[float]:
        row, start = [], self._at
        while not self._take(r"(?=[;\n\]])"):
            if (cell := self._sum(in_table=True)).size != 1:
                self._refuse("a table inside a table is not understood")
            row.append(float(cell[0, 0]))
            self._expect(r",|(?=[;\n\]])|(?<=[ \t\n])", "a number is malformed, or the table is not closed")
        if re.search(r"\d,\d", text := self._text[start : self._at].partition("%")[0]) and re.search(
            r"\d[ \t]+\d", text
        ):
            self._refuse("the row seems to have decimal commas, which MATLAB reads as two numbers")
        return row

    @property
    def _line(self) -> int:
        return min(bisect_right(self._starts, self._at), len(self._starts) - 1)

    def _take(self, pattern: str) -> re.Match[str] | None:
        """Moves past spaces and comments, and past `pattern` if that comes next."""
        space = _SPACE.match(self._text, self._at)
        found = re.compile(pattern, re.ASCII).match(self._text, space.end() if space else self._at)
        self._at = found.end() if found else space.end() if space else self._at
        return found

    def _expect(self, pattern: str, reason: str) -> re.Match[str]:
        return self._take(pattern) or self._refuse(reason)

    def _refuse(self, reason: str) -> NoReturn:
        text = " ".join(self._text[self._starts[self._line - 1] : self._starts[self._line]].split())
        raise ModelError(
            f"{self._source}, line {self._line}: cannot read {text[:60]!r}: {reason}. "
            "If MATPOWER loads the file, write it out as plain tables with savecase."
        )


def _without_block_comments(text: str) -> str:
    lines, depth = [], 0
    for line in re.split(r"\r*\n|\r", text):
        depth += line.strip() == "%{"
        lines.append("%" if depth else line)
        depth -= depth > 0 and line.strip() == "%}"
    return "\n".join(lines).rstrip() + "\n"
