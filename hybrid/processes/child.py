"""The child's side. Its caller sends a call, may send a line to cancel it, and holds the pipe while it lives."""

import os
import pickle
import signal
import sys
import threading
import traceback
from typing import BinaryIO, NoReturn

from hybrid.startup import tune_own_process


def main() -> NoReturn:
    tune_own_process()
    caller, answer = _take_over_streams()
    # The call is still packed, so that a dead caller is noticed while its libraries load.
    heeds_cancel, packed = pickle.load(caller)
    cancel, group = threading.Event(), os.getpid()
    if heeds_cancel or not hasattr(os, "fork"):
        threading.Thread(target=_obey, args=(caller, cancel, group), daemon=True).start()
    elif os.fork() == 0:  # A solver that holds the interpreter lock would keep a thread from running.
        _obey(caller, cancel, group)
    try:
        call = pickle.loads(packed)
        with answer:
            pickle.dump(call(cancel) if heeds_cancel else call(), answer)
    except Exception as error:
        traceback.print_exc()
        print(" ".join(str(error).split()) or type(error).__name__, file=sys.stderr)  # The caller shows the last line.
        sys.stderr.flush()
        os._exit(1)
    os._exit(0)  # A solver's thread may still be running.


def _take_over_streams() -> tuple[BinaryIO, BinaryIO]:
    """What a solver prints then goes to the log. On Windows, loading a library waits for any read of standard input."""
    caller, answer = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    answer.seek(0)  # Python's own start may have printed something.
    return caller, answer


def _obey(caller: BinaryIO, cancel: threading.Event, group: int) -> NoReturn:
    """Once the caller lets go or dies, ends the call and any program that it began."""
    try:
        while caller.readline():
            cancel.set()
        if hasattr(os, "killpg"):
            os.killpg(group, signal.SIGKILL)
    finally:
        os._exit(1)


if __name__ == "__main__":
    main()
