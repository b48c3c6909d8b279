"""Linear programs in LP files, read by HiGHS."""

from __future__ import annotations

import tempfile
from pathlib import Path

import highspy
import numpy as np
from scipy import sparse

from mpec._errors import ModelError, UnsupportedError
from mpec.formats._mps import Linear
from mpec.formats._tokens import split, text_of


def read_lp(path: Path) -> Linear:
    text = text_of(path)
    if (last := split(text, path, "\\")[-1][0]).text.lower() != "end":
        raise last.error("the file ends without End, so it is truncated.")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder) / "instance.lp"
        plain.write_text(text, encoding="utf-8")
        status = highs.readModel(str(plain))
    lp = highs.getLp()
    if status == highspy.HighsStatus.kError or not lp.num_col_:
        raise ModelError(f"{path}: HiGHS cannot read this as an LP file.")
    kinds = [kind.name for kind in lp.integrality_] or ["kContinuous"] * lp.num_col_
    if highs.getHessianNumNz() or set(kinds) - {"kContinuous", "kInteger"}:
        raise UnsupportedError(f"{path}: quadratic terms and semi-continuous variables are not read.")
    entries = lp.a_matrix_
    matrix = sparse.csc_array((entries.value_, entries.index_, entries.start_), shape=(lp.num_row_, lp.num_col_))
    rows = list(lp.row_names_) or [f"R{k}" for k in range(lp.num_row_)]
    lower, upper, lb, ub = map(np.array, (lp.row_lower_, lp.row_upper_, lp.col_lower_, lp.col_upper_))
    return Linear(
        "", list(lp.col_names_), rows, np.array(lp.col_cost_), lp.offset_, lp.sense_ == highspy.ObjSense.kMaximize,
        matrix.tocsr(), lower, upper, lb, ub, np.array(kinds) == "kInteger",
    )  # fmt: skip
