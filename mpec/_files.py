"""Writing files so that a reader never sees half of one."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mpec._errors import MpecError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a path to write to, which takes the place of `path` only if the block ends well."""
    try:
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".mpec-") as folder:
            draft = Path(folder) / f"draft{path.suffix.lower()}"
            yield draft
            os.replace(draft, path)
    except OSError as error:
        raise MpecError(
            f"Cannot write '{path}': {error.strerror or error}. Check the folder and its permissions."
        ) from None
