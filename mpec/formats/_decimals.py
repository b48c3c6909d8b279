"""Numbers in a table: whether it has decimal points or decimal commas."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable

from mpec._errors import ModelError

_MARKS = {".": "point", ",": "comma"}
_PLAIN = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"})


def _form(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"[0-9]*|[1-9][0-9]{{0,2}}(?P<group>[{thousands} '])[0-9]{{3}}(?:(?P=group)[0-9]{{3}})*"
    return re.compile(rf"[+-]?(?=[{decimal}]?[0-9])(?:{whole})(?:[{decimal}][0-9]*)?(?:[eE][+-]?[0-9]+)?")


_FORMS = {".": _form(".", ","), ",": _form(",", ".")}


def is_number(text: str) -> bool:
    return any(form.fullmatch(text.translate(_PLAIN)) for form in _FORMS.values())


def plain_numbers(
    texts: Iterable[str], where: Callable[[str], str], *, usual: str | None, stated: str | None
) -> dict[str, str]:
    """Each text that is a number, as Python writes it. One decimal mark holds for all of them.

    A text such as 1.234 reads both ways. It is settled by the mark that the user `stated`, by a number that has
    thousands marked beyond doubt, or by a mark that the other numbers (else the `usual` one) show to be the decimal.
    """
    readings = {text: _readings(text) for text in texts}
    proof: dict[str, str] = {}
    doubts, is_grouped = [], False
    for text, found in readings.items():
        if len(found) == 1:
            (mark,) = found
            proof.setdefault(mark, text)
            is_grouped |= any(other in text for other in _MARKS if other != mark)
        elif len(set(found.values())) == 2:
            doubts.append(text)
    if len(proof) == 2:
        first, second = proof
        raise ModelError(
            f"{where(proof[second])}: '{proof[second]}' has a decimal {_MARKS[second]}, but '{proof[first]}' has a "
            f"decimal {_MARKS[first]}. Use one of them throughout."
        )
    if usual == "." and not any("," in text for text in doubts):
        stated = None  # a plain CSV file reads the same in any case folder
    chosen = next(iter(proof), stated or usual)
    for text in doubts:
        if not (is_grouped or (chosen and (chosen == stated or chosen in text))):
            raise ModelError(
                f"{where(text)}: '{text}' may mean {readings[text]['.']} or {readings[text][',']}. Save the table "
                'without thousands separators, and put its decimal mark in case.toml: decimal = "." or decimal = ",".'
            )
    return {text: found[chosen or "."] for text, found in readings.items() if found}


def _readings(text: str) -> dict[str, str]:
    text, found = text if text.isascii() else text.translate(_PLAIN), {}
    for mark, form in _FORMS.items():
        if match := form.fullmatch(text):
            found[mark] = (text.replace(match["group"], "") if match["group"] else text).replace(mark, ".")
    return found
