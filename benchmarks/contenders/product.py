"""The product's own methods, run as `hybrid.solve` runs them."""

import time
from typing import Any

from attrs import evolve

from benchmarks.contenders.track import Track
from cases.plant import Plant
from hybrid.engine.run import run as run_engine
from hybrid.options import Method, Options
from hybrid.result import Progress
from hybrid.search.strategy import DEFAULT_STRATEGY, Strategy


def run(track: Track, strategy: Strategy = DEFAULT_STRATEGY, **changes: Any) -> None:
    def hear(progress: Progress) -> None:
        if progress.schedule is not None:
            track.hand_in(progress.schedule)
        if job.gap is not None and progress.gap is not None and progress.gap <= job.gap:
            track.stop.set()

    job = track.job
    method = job.contender if job.contender in list(Method) else Method.HYBRID
    began, options = time.monotonic(), Options(time_limit=track.left, seed=job.seed, method=method, explain=False)
    options = evolve(options, **({"steady_share": 0.0} if job.is_published else {}) | changes)
    result = run_engine(Plant(track.case), options, began, None, hear, track.stop, strategy)
    track.prove(result.bound)
    track.note_earnings(result)
