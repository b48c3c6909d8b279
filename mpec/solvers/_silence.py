"""SCIP's LP solver writes warnings straight to the process's standard error, and has no switch for them."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_LOCK = threading.Lock()
_users = 0
_saved: int | None = None


@contextmanager
def native_errors_hidden() -> Iterator[None]:
    """Solves may overlap in threads: the first one in hides the stream, and the last one out restores it."""
    global _users, _saved
    with _LOCK, suppress(OSError), open(os.devnull, "w") as nowhere:
        _users += 1
        if _users == 1:
            _saved = os.dup(2)
            os.dup2(nowhere.fileno(), 2)
    try:
        yield
    finally:
        with _LOCK:
            _users -= 1
            if _users == 0 and _saved is not None:
                os.dup2(_saved, 2)
                os.close(_saved)
                _saved = None
