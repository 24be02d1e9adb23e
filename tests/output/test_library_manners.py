"""What a program that calls the library may count on."""

import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import hybrid
from hybrid.result import Stop
from tests.processes import ENVIRONMENT

QUIET = """
import logging, signal, sys, threading
import hybrid

def state():
    handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
    return handlers, list(logging.root.handlers), logging.root.level, sys.stdout, sys.stderr, threading.active_count()

# A background job inherits an ignored SIGINT, and Python then installs no handler.
signal.signal(signal.SIGINT, signal.default_int_handler)
before = state()
assert hybrid.solve(hybrid.read_case("swing"), work_limit=3).schedule
assert state() == before, (before, state())
try:
    # A solver can replace the system's handler without Python's knowledge.
    signal.raise_signal(signal.SIGINT)
except KeyboardInterrupt:
    sys.exit(0)
sys.exit("Ctrl-C no longer reaches Python")
"""


def test_a_solve_prints_nothing_and_leaves_nothing_behind():
    done = subprocess.run([sys.executable, "-c", QUIET], env=ENVIRONMENT, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_cancel_returns_the_best_so_far():
    case, cancel = hybrid.read_case("blend-shop"), threading.Event()
    result = hybrid.solve(case, work_limit=10**6, cancel=cancel, progress=lambda news: news.schedule and cancel.set())
    assert result.stop == Stop.CANCELLED and hybrid.check(case, result.schedule).valid


def test_two_threads_get_what_each_would_alone():
    def solve(name):
        return hybrid.solve(hybrid.read_case(name), work_limit=3, workers=1).schedule

    with ThreadPoolExecutor(2) as threads:
        together = list(threads.map(solve, ["swing", "heel"]))
    assert None not in together and together == [solve("swing"), solve("heel")]
