"""A case from its folder or its built-in name."""

from __future__ import annotations

import os
import tomllib
from pathlib import Path
from typing import Any

import pandas as pd

from mpec._errors import ModelError
from mpec.formats._spelling import suggestion
from mpec.problems import _registry
from mpec.problems._faults import Origin
from mpec.problems._problem import Signature
from mpec.problems._report import Case


def load_case(target: str | os.PathLike[str], /, **overrides: Any) -> Case:
    """The case in a folder, or the built-in case of that name. `overrides` replace its keys or whole tables."""
    folder = Path(target)
    if (folder / "case.toml").is_file():
        keys = tomllib.loads((folder / "case.toml").read_text())
        signature = Signature(_registry.problems()[keys.pop("problem")].entry)
        paths = {name: path for name in signature.tables if (path := folder / f"{name}.csv").exists()}
        tables = {name: pd.read_csv(path, dtype=str, keep_default_na=False) for name, path in paths.items()}
        origins = {name: Origin(str(paths[name]), range(2, len(tables[name]) + 2)) for name in tables}
        return signature.built(keys | tables | overrides, origins)
    if str(target) not in (builtins := _registry.builtins()):
        raise ModelError(f"'{target}' is neither a case folder nor a built-in case. {suggestion(target, builtins)}")
    problem, builtin = builtins[str(target)]
    signature, draw = Signature(problem.entry), Signature(builtin.draw)
    drawn = builtin.draw(**draw.checked({key: overrides[key] for key in draw.keys if key in overrides}, {}))
    rest = {key: value for key, value in overrides.items() if key in signature.defaults or key not in draw.keys}
    return signature.built({**drawn, **rest}, {})
