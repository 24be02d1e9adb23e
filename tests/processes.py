"""Runs the real command in real processes, and ends only what it started."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest

ROOT = Path(__file__).parent.parent
HYBRID = [sys.executable, "-P", "-m", "hybrid_command"]
ENVIRONMENT = os.environ | {"PYTHONPATH": str(ROOT)}
ENDLESS = ("--work-limit", "1000000")
"""With a case that is far from its bound, a search that goes on until it is stopped."""

posix_only = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


def run(*arguments, cwd=None, **environment):
    command = [*HYBRID, *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, env=ENVIRONMENT | environment, capture_output=True, text=True, timeout=120)


@contextmanager
def started(*command, cwd=None, output=subprocess.DEVNULL):
    process = psutil.Popen(list(map(str, command)), cwd=cwd, env=ENVIRONMENT, stdout=output, stderr=subprocess.STDOUT)
    try:
        yield process
    finally:
        with suppress(psutil.NoSuchProcess):
            for own in (*process.children(recursive=True), process):
                with suppress(psutil.NoSuchProcess):
                    own.kill()
        process.wait()


def until(condition, seconds=90):
    """The condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def solvers_of(process):
    """The processes of batch runs beneath a process."""
    found = []
    for child in process.children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            if "hybrid.processes.child" in child.cmdline():
                found.append(child)
    return found


def read_json(path):
    return json.loads(path.read_text())
