"""The MILP form of the LP stage's rules: HiGHS decides the free part of a lineup, and the times and volumes with it."""

from collections.abc import Sequence
from enum import Enum

import numpy as np

from cases.solving.arrays import Mask
from cases.solving.budget import Budget
from cases.solving.cuts import Cut
from cases.solving.grid import Flows, Frame, Lineups
from cases.solving.mixing import mix
from cases.solving.problem import Problem
from lp_stage.quality.bands import banded_shares
from lp_stage.quality.covers import order_covers, origin_covers
from lp_stage.quality.known_blends import known_recipes
from lp_stage.quality.on_spec_blends import with_on_spec_blends
from lp_stage.quality.tracers import Quality
from lp_stage.rules.formulation import formulate
from lp_stage.rules.variables import Aim, SlotModel
from lp_stage.solver import highs


class Mixing(Enum):
    """How the MILP ties what a tank sends to what it holds, where blends feed blends."""

    RELAXED = "not at all: it may send the origins that suit"
    TANGENT = "to first order, on lines that stay in use"
    TANGENT_ON_ALL = "to first order, on any line that is in use"
    RECIPES = "exactly, but only for contents that are pure, known already, or sent whole"
    BANDS = "roughly, by the band in which the share sent lies"


def add_cut(model: SlotModel, cut: Cut) -> None:
    weights, constant = cut.distance(model.frame.flows.times, model.frame.free)
    most = np.inf if cut.most is None else cut.most - constant
    model.program.row("local_branching", [(weights, model.on)], cut.least - constant, most)


def propose(
    problem: Problem,
    frame: Frame,
    budget: Budget,
    *,
    cuts: Sequence[Cut] = (),
    penalty: float | None = None,
    hinted: bool = True,
    mixing: Mixing = Mixing.TANGENT,
    aimless: bool = False,
    first_will_do: bool = False,
    sub_mips: bool = False,
    on_spec_blends: bool = False,
    seed: int = 0,
    aim: Aim | None = None,
) -> Lineups:
    """Search the frame. Quality is approximate here, so each lineup found must still go through the LP stage.

    An `aimless` search takes random prices, to find lineups unlike the most profitable. From a hint, the solver's
    `sub_mips` pay only where a gain may lie far from it.
    """
    model = formulate(problem, frame, penalty=penalty, run_penalty=problem.run_penalty, by_gauges=True)
    if aimless:
        prices = np.random.default_rng(seed).normal(0, problem.typical_price / 2, model.volume.shape)
        model.program.profit[model.volume] = prices
    quality = (with_on_spec_blends if on_spec_blends else Quality)(model, mix(problem, frame.flows))
    tracking = quality.tracking
    if mixing is not Mixing.BANDS:
        quality.safe_heels(tracking.product_tanks)
    if mixing is Mixing.BANDS:
        cuts_between = np.sort(np.random.default_rng(seed).uniform(0.7, 1.3, 5) * [0.02, 0.15, 0.35, 0.55, 0.75])
        banded_shares(quality, np.array([0.0, *cuts_between, 0.98, 1.0]))
    elif mixing is Mixing.RECIPES and tracking.by_origin:
        known_recipes(quality)
    elif mixing is not Mixing.RELAXED:
        blending = [node for node in tracking.carried if node not in tracking.product_tanks]
        quality.tangent(blending, blending if mixing is Mixing.TANGENT_ON_ALL else ())
    quality.finish()
    if aim:
        aim(model)
    for cut in cuts:
        add_cut(model, cut)
    found: list[Flows] = []
    solution = highs.solve(
        model.program,
        budget,
        start=(model.on[frame.free], frame.flows.on[frame.free].astype(np.float64)) if hinted else None,
        options=_SETTINGS
        | (highs.FEW_CUTS | ({} if sub_mips else _PLAIN_BRANCHING) if hinted else {})
        | {"random_seed": seed, "mip_abs_gap": problem.run_penalty / 2}
        | ({"mip_max_improving_sols": 1} if first_will_do else {}),
        found=lambda values: found.append(model.flows(values)),
    )
    if solution.values is not None:
        found[-1:] = [model.flows(solution.values)]
    return Lineups(found, solution.finished)


def in_fractional_use(problem: Problem, frame: Frame, budget: Budget, doubt: float, seed: int) -> Mask:
    """The lines and slots that the frame's LP relaxation uses; none, if it is not solved.

    The logarithm of each cost of use is off by a random `doubt`, so that one seed's answer is not the next's.
    """
    model = formulate(problem, frame)
    quality = Quality(model, mix(problem, frame.flows))
    quality.finish()
    order_covers(model)
    origin_covers(quality)
    model.program.profit[model.on] *= np.random.default_rng(seed).lognormal(0.0, doubt, model.on.shape)
    values = highs.solve(model.program, budget, part=model.program.matrix().fractional()).values
    return np.zeros_like(frame.free) if values is None else values[model.volume] > 1e-5 * problem.typical_volume


_SETTINGS: dict[str, float | int | bool] = {
    "mip_rel_gap": 1e-6,
    "mip_detect_symmetry": False,
    "mip_allow_restart": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
    "mip_find_analytic_centre": False,
}
_PLAIN_BRANCHING = {"mip_heuristic_run_rins": False, "mip_heuristic_run_rens": False}
"""A neighbourhood is small, and plain branching gets through it sooner than sub-MIPs do."""
