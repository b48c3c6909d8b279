"""The `mpec` command. Nothing heavy is imported until a command runs, which keeps `mpec --help` quick."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import redirect_stdout
from typing import Any, TextIO

from mpec._errors import MpecError
from mpec.cli._parser import parser

_BAD_INPUT, _INTERRUPTED, _PIPE_CLOSED = 2, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    try:
        arguments = parser().parse_args(argv)
        output = _own_stdout() if argv is None else sys.stdout
        with redirect_stdout(sys.stderr), warnings.catch_warnings():
            warnings.showwarning = _show_warning
            from mpec.cli._commands import run

            return run(arguments, output)
    except MpecError as error:
        print(f"mpec: {error}", file=sys.stderr)
        return _BAD_INPUT
    except MemoryError:
        print("mpec: Out of memory. Try a smaller case.", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("mpec: Interrupted.", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:
        return _PIPE_CLOSED


def _own_stdout() -> TextIO:
    """Standard output for the command alone. Whatever native code prints, even at exit, goes to standard error."""
    sys.stdout.flush()
    output = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding, errors="backslashreplace", closefd=False)
    os.dup2(2, 1)
    return output


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    print(f"mpec: warning: {message}", file=sys.stderr)
