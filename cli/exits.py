"""How a command ends: its exit code, bad input without a traceback, and Ctrl-C."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum

import typer

from cli.notices import printing_notices
from cli.terminal import complain


class ExitCode(IntEnum):
    DONE = 0
    BROKEN_RULE = 1
    BAD_INPUT = 2
    NO_SCHEDULE = 3
    FAILED = 4


@contextmanager
def refusing_bad_input(encoding: str | None = None) -> Iterator[None]:
    """Prints what is wrong with a case, a schedule, a setting or a path, and exits 2.

    Files are read in `encoding` if they are not Unicode, and what the readers assume is printed too."""
    from cases.errors import CaseError
    from cases.readers.code_pages import stated_encoding
    from hybrid.options import OptionError
    from hybrid.schedule.model import ScheduleError

    try:
        with printing_notices(), stated_encoding(encoding, "--encoding"):
            yield
    except BrokenPipeError:
        raise
    except (CaseError, ScheduleError, OptionError, OSError) as error:
        complain(error)
        raise typer.Exit(ExitCode.BAD_INPUT) from error


@contextmanager
def cancelled_by_signals() -> Iterator[threading.Event]:
    """Gives an event that Ctrl-C and SIGTERM set, in place of ending the process."""
    cancel = threading.Event()
    before = {number: signal.signal(number, lambda *_: cancel.set()) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield cancel
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
