"""The whole MILP on HiGHS, with its default settings."""

from functools import partial

from benchmarks.contenders.peer import Peer
from benchmarks.contenders.track import Track
from lp_stage.solver import highs


def run(track: Track) -> None:
    peer = Peer(track)
    model = peer.model()
    take = partial(peer.offer_solution, model)
    solution = highs.solve(model.program, peer.budget, options={"random_seed": track.job.seed}, found=take)
    if solution.values is not None:
        take(solution.values)
    track.prove(solution.bound)
