"""Several methods on one model, side by side."""

from __future__ import annotations

import time
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from mpec import _methods
from mpec._errors import MpecError, UnsupportedError
from mpec._model import Model, check_limits
from mpec.solvers._solve import SOLVERS, named

COLUMNS = [
    *("method", "solver", "status", "objective", "bound", "gap", "distance", "follower_gap"),
    *("variables", "rows", "discrete", "seconds", "message"),
]


def compare(
    model: Model,
    methods: Iterable[str | _methods.Method] | None = None,
    *,
    solvers: Iterable[str | None] | None = None,
    time_limit: float | None = None,
    gap: float = 1e-4,
) -> pd.DataFrame:
    """One row for each method and solver. By default: every method, each on the solver that it would choose.

    `distance` is how far a row's objective is from the best certified one, relative as `gap` is. A method that does
    not apply has the status "refused" and one that breaks "failed", with the reason in `message`. `time_limit` is for
    each row. After Ctrl-C the rows so far are returned.
    """
    check_limits(time_limit, gap)
    chosen = [_methods.method(method) for method in _listed(methods, _methods.BY_NAME)]
    names = _listed(solvers, [None])
    for name in names:
        if name is not None and str(name).lower() not in SOLVERS:
            named(name)  # raises the error that lists the solvers
    model._standard()  # a model that makes no sense is the caller's error, not a row
    rows = []
    for method, solver in ((method, solver) for method in chosen for solver in names):
        rows.append(_row(model, method, solver, time_limit, gap))
        if rows[-1].get("interrupted"):
            break
    table = pd.DataFrame(rows, columns=COLUMNS)
    table = table.astype(dict.fromkeys(["objective", "bound", "gap", "follower_gap"], float))
    best = model._sign * (model._sign * table["objective"]).min()
    table["distance"] = (table["objective"] - best).abs() / np.maximum(abs(best), 1.0)
    return table.astype(dict.fromkeys(["variables", "rows", "discrete"], "Int64"))


def _listed(given: Any, default: Iterable[Any]) -> list[Any]:
    if given is None:
        return list(default)
    return [given] if isinstance(given, str | _methods.Method) else list(given)


def _row(model: Model, method: _methods.Method, solver: str | None, limit: float | None, gap: float) -> dict[str, Any]:
    started, row = time.perf_counter(), {"method": method.label, "solver": solver or ""}
    model._last = None  # no row may profit from an earlier one
    try:
        result = model.solve(method, solver=solver, time_limit=limit, gap=gap)
    except Exception as error:  # one method's failure must not cost the user the other rows
        status = "refused" if isinstance(error, UnsupportedError) else "failed"
        reason = str(error) if isinstance(error, MpecError) else repr(error)
        return row | {"status": status, "seconds": time.perf_counter() - started, "message": reason}
    figures = {
        name: getattr(result, name) for name in ("solver", "status", "objective", "bound", "gap", "seconds", "message")
    }
    return {
        **row,
        **figures,
        **result._size,
        "follower_gap": result.certificate.follower_gap,
        "interrupted": result._interrupted,
    }
