"""The product's own methods, through the library."""

import hybrid
from benchmarks.contenders.track import Track
from hybrid.options import Method
from hybrid.result import Progress


def run(track: Track) -> None:
    def hear(progress: Progress) -> None:
        if progress.schedule is not None:
            track.hand_in(progress.schedule)
        if job.gap is not None and progress.gap is not None and progress.gap <= job.gap:
            track.stop.set()

    job = track.job
    method = job.contender if job.contender in list(Method) else Method.HYBRID
    result = hybrid.solve(
        track.case, time_limit=track.left, seed=job.seed, method=method, explain=False, progress=hear, cancel=track.stop
    )
    track.prove(result.bound)
    track.note_earnings(result)
