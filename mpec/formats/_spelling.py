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


def suggestion(name: Any, known: Iterable[Any]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    names = {folded(each): str(each) for each in known}
    if nearest := difflib.get_close_matches(folded(name)[:100], names, n=1):
        return f"Did you mean '{names[nearest[0]]}'?"
    listed = ", ".join(list(names.values())[:_LISTED]) + (", ..." if len(names) > _LISTED else "")
    return f"Choose from: {listed}." if names else "There are none."
