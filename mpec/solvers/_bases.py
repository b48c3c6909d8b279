"""The bases of loaded programs by their pattern of entries, so that one hour's optimum starts the next hour's solve."""

from __future__ import annotations

from hashlib import blake2b
from typing import Any

from scipy import sparse

_MOST = 16

_known: dict[bytes, Any] = {}


def pattern_of(matrix: sparse.csr_array) -> bytes:
    return blake2b(repr(matrix.shape).encode() + matrix.indptr.tobytes() + matrix.indices.tobytes()).digest()


def recall(pattern: bytes) -> Any:
    return _known.get(pattern)


def remember(pattern: bytes, basis: Any) -> None:
    if len(_known) >= _MOST and pattern not in _known:
        forget_bases()
    _known[pattern] = basis


def forget_bases() -> None:
    """A solve that repeats exactly must not depend on those before it."""
    _known.clear()
