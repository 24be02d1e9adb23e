"""Solves with another strategy than the default one, which `hybrid.solve` does not offer."""

import time

from cases.plant import Plant
from hybrid.engine.run import run
from hybrid.options import Options


def solved_by(strategy, case, progress=None, cancel=None, **options):
    return run(Plant(case), Options(explain=False, **options), time.monotonic(), None, progress, cancel, strategy)
