"""The one way in which batches and other solvers get a process."""

import operator
import os
import subprocess
import sys
import time
from functools import partial

import psutil
import pytest

from hybrid.processes.caller import ChildFailed, call_in_child
from tests.processes import is_gone, posix_only, started, until

BUSY_CALLER = """
import functools, sys
from hybrid.processes.caller import call_in_child
busy = f"open({sys.argv[1]!r}, 'w').close(); sum(range(10**15))"  # The sum never lets go of the interpreter lock.
call_in_child(functools.partial(exec, busy, {}), "busy", lambda: False)
"""


def never():
    return False


def test_the_answer_comes_back_whatever_the_call_prints(capfd):
    assert call_in_child(partial(os.write, 1, b"noise"), "noisy", never) == len(b"noise")
    assert capfd.readouterr() == ("", "")


def test_an_error_gives_its_last_words_and_its_log():
    with pytest.raises(ChildFailed, match=r"^division by zero$") as failure:
        call_in_child(partial(operator.truediv, 1, 0), "failing", never)
    assert "ZeroDivisionError" in failure.value.log


def test_a_call_that_hangs_is_stopped():
    with pytest.raises(ChildFailed, match="hung"):
        call_in_child(partial(time.sleep, 600), "asleep", never, hung_after=0.1)


def test_a_call_with_a_grace_is_told_to_end_and_still_answers():
    assert call_in_child(operator.methodcaller("wait"), "waiting", lambda: True, grace=60) is True


@posix_only
def test_a_cancelled_call_ends_with_the_program_that_it_began():
    command, programs = ["sleep", "600"], []

    def has_begun():
        programs.extend(each for each in psutil.Process().children(recursive=True) if _runs(each, command))
        return bool(programs)

    assert call_in_child(partial(subprocess.run, command), "sleeper", has_begun) is None
    assert until(lambda: all(map(is_gone, programs)), seconds=10)


def _runs(process, command):
    try:
        return process.cmdline() == command
    except psutil.NoSuchProcess:
        return False


@posix_only
def test_a_busy_child_ends_with_its_killed_caller(tmp_path):
    with started(sys.executable, "-c", BUSY_CALLER, tmp_path / "busy") as caller:
        until((tmp_path / "busy").exists)
        children = caller.children(recursive=True)
        caller.kill()
        assert children and until(lambda: all(map(is_gone, children)), seconds=10)
