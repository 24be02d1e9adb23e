"""The contenders by name."""

from attrs import evolve, frozen


@frozen
class Contender:
    """`module` has the `run` function. A `peer` gets the peers' limit, and a `narrow` contender uses one thread."""

    module: str
    about: str
    peer: bool = False
    narrow: bool = False
    grid_bound: bool = False
    """Whether its bound holds only for its own grid and quality rows."""
    relaxed_quality: bool = False


WHOLE = "one-worker"
"""What each ablation is held against."""
ROSTER = {
    "hybrid": Contender("product", "the default method, on every core"),
    WHOLE: Contender("ablations", "the default method on one worker, with no steadying", narrow=True),
    "monolithic": Contender("product", "the thesis's whole MILP", True, True),
    "priority": Contender("product", "the thesis's branching priorities", True, True),
    "local-branching": Contender("product", "the thesis's local branching", True, True),
    "highs": Contender("whole_highs", "the whole MILP with free event times, on HiGHS", True, True, True),
    "scip": Contender("whole_scip", "the whole MILP with free event times, on SCIP", True, True, True),
    "cp-sat": Contender("whole_cp_sat", "the whole model on a fixed grid, in integers, two workers", True, False, True),
    "scip-bilinear": Contender("bilinear", "the published bilinear model, on SCIP", narrow=True),
    "first-lineup": Contender("product", "stops at the first valid schedule"),
    "no-stop": Contender("no_stop", "notes when the profit has stopped improving, and goes on to the limit"),
}
# The safe quality rows can refuse every good schedule of a plant whose blends feed blends.
ROSTER |= {
    f"{name}-relaxed": evolve(ROSTER[name], about=f"as {name}, with relaxed quality rows", relaxed_quality=True)
    for name in ("highs", "scip", "cp-sat")
}


def contender(name: str) -> Contender:
    """Any name beyond the roster is a key of `ABLATIONS`, which is not imported here as it loads the solvers."""
    return ROSTER.get(name) or Contender("ablations", f"as {WHOLE}, with {name.replace('-', ' ')}", narrow=True)
