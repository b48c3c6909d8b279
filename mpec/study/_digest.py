"""A fingerprint of data, models and functions that is the same in every process."""

from __future__ import annotations

import dataclasses
import functools
import hashlib
import os
from collections.abc import Iterator, Mapping
from numbers import Real
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from mpec._model import Model
from mpec.algebra._poly import Poly
from mpec.modeling._expression import Expression


def digest(value: Any) -> str:
    total = hashlib.sha256()
    for token in _tokens(value, ()):
        total.update(b"%d:%b" % (len(token), token))
    return total.hexdigest()[:24]


def _tokens(value: Any, within: tuple[int, ...]) -> Iterator[bytes]:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | bool | bytes):
        yield repr(value).encode()
    elif isinstance(value, Real):
        yield repr(int(float(value)) if isinstance(value, float) and value.is_integer() else value).encode()
    elif isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        yield repr(value.shape).encode() + (value.astype("<f8") + 0.0).tobytes()
    elif id(value) not in within:
        yield b"("
        for part in _parts(value):
            yield from _tokens(part, (*within, id(value)))
        yield b")"


def _parts(value: Any) -> list[Any]:
    match value:
        case list() | tuple() | range():
            return list(value)
        case set() | frozenset():
            return sorted(map(digest, value))
        case Mapping():
            return [[key, value[key]] for key in sorted(value, key=str)]
        case pd.DataFrame():
            return [value.columns, value.index, *(column.to_numpy() for _, column in value.items())]
        case pd.Series():
            return [value.index, value.to_numpy()]
        case pd.Index() | np.ndarray():
            return [list(map(str, np.ravel(value)))] if value.dtype.kind in "mM" else [value.tolist()]
        case Model():
            return _model_parts(value)
        case Expression():
            return [value._poly]
        case Poly():
            return [value.ptr, value.factors, value.coef]
        case functools.partial():
            return [value.func, value.args, value.keywords]
        case MethodType():
            return [value.__func__, value.__self__]
        case FunctionType():
            return _function_parts(value)
        case CodeType():
            return [value.co_code, value.co_names, value.co_consts]
        case type() | ModuleType():
            return [value.__name__]
        case os.PathLike():
            return [os.fspath(value)]
    if sparse.issparse(value):
        return [value.shape, *sparse.find(value)]
    if dataclasses.is_dataclass(value):
        return [type(value), *(getattr(value, field.name) for field in dataclasses.fields(value))]
    if isinstance(value, SimpleNamespace) or " at 0x" in repr(value):
        return [type(value), {k: v for k, v in getattr(value, "__dict__", {}).items() if not k.startswith("_")}]
    return [repr(value)]


def _model_parts(model: Model) -> list[Any]:
    levels = [
        [level._parent and level._parent._number, level._sign, level._objective, level._assume_convex]
        + [[row._body, row._kind, row._direction] for row in level._constraints]
        for level in model._levels
    ]
    return [model._ledger.entries, model._ledger.atoms, levels, [[p._a, p._b] for p in model._complementarities]]


def _function_parts(function: FunctionType) -> list[Any]:
    """Its code and the data that it names. Functions of other modules count by their names alone."""
    scope = function.__globals__
    used = [cell.cell_contents for cell in function.__closure__ or ()]
    used += [scope[name] for name in sorted(_names(function.__code__)) if name in scope]
    used = [v.__qualname__ if isinstance(v, FunctionType) and v.__globals__ is not scope else v for v in used]
    return [function.__code__, function.__defaults__, function.__kwdefaults__, used]


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(inner) for inner in code.co_consts if isinstance(inner, CodeType)))
