"""The caller's side: it starts the child, and ends it."""

import math
import os
import pickle
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from tempfile import TemporaryFile
from typing import TypeVar, cast

T = TypeVar("T")
_POLL_SECONDS = 0.05


class ChildFailed(RuntimeError):
    """The call raised an error, or its process died or hung. `log` is all that it printed."""

    def __init__(self, reason: str, log: str) -> None:
        super().__init__(reason)
        self.log = log


def call_in_child(
    call: Callable[..., T], label: str, cancelled: Callable[[], bool], *, hung_after: float = math.inf, grace: float = 0
) -> T | None:
    """What the call returns, or None once it is `cancelled`. Raises `ChildFailed`. The child never outlives us.

    With a `grace`, the call is given an event, and has so many seconds to end once that is set. Without one, it is
    ended at once. `label` shows in the system's list of processes.
    """
    with TemporaryFile() as answer, TemporaryFile() as log:
        # A fresh interpreter that finds the modules that we find, and never imports the caller's script.
        # In a group of its own, it hears of Ctrl-C from us alone.
        with subprocess.Popen(
            [sys.executable, "-P", "-m", "hybrid.processes.child", label],
            stdin=subprocess.PIPE,
            stdout=answer,
            stderr=log,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        ) as child:
            try:
                _send(child, pickle.dumps((bool(grace), pickle.dumps(call))))
                ended = _wait(child, time.monotonic() + hung_after, cancelled, grace)
            finally:
                child.kill()
        if child.returncode == 0:
            answer.seek(0)
            return cast(T, pickle.load(answer))
        if cancelled():
            return None
        log.seek(0)
        said = log.read().decode(errors="replace").strip()
    reason = _describe(child.returncode, said) if ended else "the solver hung past its time limit, and was stopped"
    raise ChildFailed(reason, said)


def _wait(child: subprocess.Popen[bytes], deadline: float, cancelled: Callable[[], bool], grace: float) -> bool:
    """Whether the child ended by itself."""
    while time.monotonic() < deadline:
        if cancelled():
            _send(child, b"cancel\n")
            return _ends_within(child, grace)
        if _ends_within(child, _POLL_SECONDS):
            return True
    return False


def _ends_within(child: subprocess.Popen[bytes], seconds: float) -> bool:
    with suppress(subprocess.TimeoutExpired):
        child.wait(seconds)
    return child.returncode is not None


def _send(child: subprocess.Popen[bytes], unsent: bytes) -> None:
    assert child.stdin is not None
    with suppress(OSError):  # A dead child is told by its exit code.
        while unsent:
            unsent = unsent[os.write(child.stdin.fileno(), unsent) :]


def _describe(exit_code: int, said: str) -> str:
    if exit_code < 0:
        return f"the solver's process was ended by signal {-exit_code} ({signal.strsignal(-exit_code)})"
    return said.splitlines()[-1] if said else f"the solver's process ended with code {exit_code}"
