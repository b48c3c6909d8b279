"""Instance files as lines of words, each of which knows where it stands."""

from __future__ import annotations

import codecs
import gzip
import math
import re
import zlib
from dataclasses import dataclass
from pathlib import Path

from mpec._errors import ModelError

_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)([ed][+-]?\d+)?|inf(inity)?)", re.IGNORECASE | re.ASCII)
_INFINITE = 1e20


@dataclass(frozen=True, slots=True)
class Word:
    text: str
    path: Path
    line: int

    @property
    def place(self) -> str:
        return f"{self.path}, line {self.line}"

    def error(self, message: str) -> ModelError:
        return ModelError(f"{self.place}: {message}")

    def limit(self) -> float:
        """A number that may be infinite, as 1e20 and above are."""
        if not _NUMBER.fullmatch(self.text):
            raise self.error(f"expected a number, such as 1.5, but found '{self.text[:40]}'.")
        value = float(self.text.lower().replace("d", "e"))
        return value if abs(value) < _INFINITE else math.copysign(math.inf, value)

    def number(self) -> float:
        if math.isinf(value := self.limit()):
            raise self.error(f"expected a finite number, but found '{self.text[:40]}'.")
        return value

    def count(self) -> int:
        if (value := self.number()) < 0 or value % 1:
            raise self.error(f"expected a whole number from 0 up, but found '{self.text[:40]}'.")
        return int(value)


def text_of(path: Path) -> str:
    """A file's text, whether or not it is gzipped or has a byte-order mark."""
    try:
        data = path.read_bytes()
        data = gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise ModelError(f"{path}: the gzip file is truncated or damaged ({error}). Fetch it again.") from None
    except (OSError, ValueError) as error:
        raise ModelError(f"Cannot read '{path}': {getattr(error, 'strerror', None) or error}.") from None
    try:
        text = data.decode("utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("latin-1")  # only names and comments can hold such bytes, and names need only match
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ModelError(f"{path}, line {line}: this is not plain text. Save the file as UTF-8.")
    return text.rstrip("\x1a")


def lines_of(path: Path, comment: str) -> list[list[Word]]:
    """The words of each line that is neither blank nor a comment."""
    return split(text_of(path), path, comment)


def split(text: str, path: Path, comment: str) -> list[list[Word]]:
    numbered = enumerate(map(str.split, re.split(r"\r*\n|\r", text)), 1)
    lines = [[Word(word, path, n) for word in words] for n, words in numbered if words and words[0][0] != comment]
    if not lines:
        raise ModelError(f"{path}, line 1: the file is empty.")
    return lines
