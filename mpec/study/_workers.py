"""Runs a call in a child process, so that a crash in native code costs that call and nothing else.

Each thread that asks keeps one child. An executor's own worker only waits, so no crash can break the executor.
"""

from __future__ import annotations

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import weakref
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

import cloudpickle

_START = "import sys; sys.path[:] = sys.argv[1:]; from mpec.study._workers import serve; serve()"
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_local = threading.local()
_children: weakref.WeakSet[_Child] = weakref.WeakSet()
_stopped: set[str] = set()
_lock = threading.Lock()


class CrashError(Exception):
    """The child ended without an answer."""


class _Child:
    def __init__(self, owner: str) -> None:
        # Its own session keeps Ctrl-C from it: a solve that was cut short must not pass for a finished one.
        self.process = subprocess.Popen(
            [sys.executable, "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=_ONE_THREAD | dict(os.environ),
            start_new_session=True,
        )
        self.owner = owner
        self.end = weakref.finalize(self, _end, self.process)

    def call(self, request: bytes) -> Any:
        assert self.process.stdin and self.process.stdout
        try:
            pickle.dump(request, self.process.stdin)
            self.process.stdin.flush()
            return pickle.load(self.process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(5)
            self.end()
            code = self.process.returncode
            raise CrashError(
                f"signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exit code {code}"
            ) from None


def isolated(owner: str, function: Any, *arguments: Any) -> Any:
    """The value of a call in this thread's child. A new `owner` gets a new child, with its modules read afresh."""
    child = getattr(_local, "child", None)
    if child is None or child.owner != owner or child.process.poll() is not None:
        with _lock:
            if owner in _stopped:
                raise CancelledError
            child = _local.child = _Child(owner)
            _children.add(child)
    return child.call(cloudpickle.dumps((function, arguments)))


def stop(owner: str) -> None:
    """Ends the children that this process keeps for `owner`."""
    with _lock:
        _stopped.add(owner)
        children = [child for child in _children if child.owner == owner]
    for child in children:
        child.process.kill()
        child.process.wait()


def serve() -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    waiting: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                waiting.put(pickle.load(requests))
        finally:
            os._exit(0)  # the parent has gone, even if by kill -9, and nobody waits for the solve

    threading.Thread(target=listen, daemon=True).start()
    try:
        while True:
            function, arguments = pickle.loads(waiting.get())
            reply = function(*arguments)
            sys.stdout.flush()
            pickle.dump(reply, replies)
            replies.flush()
    finally:
        os._exit(1)  # an orderly exit would wait for the listener's read


def _end(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    process.wait()
    for pipe in (process.stdin, process.stdout):
        with suppress(OSError):
            assert pipe
            pipe.close()
