"""Names as people type them."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

_LISTED = 20


def folded(name: Any) -> str:
    """What stays of a name when letter case and stray spaces are set aside."""
    return " ".join(unicodedata.normalize("NFC", str(name)).casefold().split())


def heading(name: Any) -> str:
    """The same for the name of a column, a key or a file, where a space or a hyphen stands for an underscore."""
    return re.sub(r"[\s_-]+", "_", folded(name))


def shown(value: Any) -> str:
    """A user's value as it may stand in a message: quoted, on one line and short."""
    text = repr(value.item() if getattr(value, "shape", None) == () else value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def nearest(name: Any, known: Iterable[Any], likeness: float = 0.6) -> str | None:
    names = {folded(each): str(each) for each in known}
    found = difflib.get_close_matches(folded(name)[:100], names, n=1, cutoff=likeness)
    return names[found[0]] if found else None


def suggestion(name: Any, known: Iterable[Any]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    names = list(map(str, known))
    if (near := nearest(name, names)) is not None:
        return f"Did you mean '{near}'?"
    listed = ", ".join(names[:_LISTED]) + (", ..." if len(names) > _LISTED else "")
    return f"Choose from: {listed}." if names else "There are none."
