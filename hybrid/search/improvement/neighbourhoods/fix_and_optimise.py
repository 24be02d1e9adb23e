"""Fix-and-optimise: the MILP decides some lines for some time, with free event times, and the rest stays."""

from functools import partial

import numpy as np

from cases.solving.arrays import Mask
from cases.solving.edits import slots_in, unlined
from cases.solving.grid import Flows, frame_around, subdivided, with_events, without_idle_events
from cases.solving.sections import Boundary, touching
from hybrid.search.evaluator import Evaluator
from hybrid.search.improvement.neighbourhoods.interface import SIZE_SPREAD, Move, Neighbourhood, Step
from hybrid.search.sampling import made_blendable, sample
from lp_stage.milp import Mixing, in_fractional_use, propose

_MIXINGS = (Mixing.RELAXED, Mixing.TANGENT, Mixing.RECIPES)
_MIXINGS_OF_A_SAMPLE = (Mixing.RELAXED, Mixing.RELAXED, Mixing.RELAXED, Mixing.TANGENT_ON_ALL, Mixing.RECIPES)
"""Only the relaxation leaves a blend free to change much."""
_LOOSE_ALONE, _SOME_NODES = 0.3, 0.6
"""The chances that a step takes only the plant's loose lines, or only some of a section's nodes."""
_ON_SPEC_BLENDS = 0.75
"""The chance that a blender is taken to make each blend on spec, whatever its tank holds."""
_MILP_LINEUPS = 2
"""Of the MILP's last solutions, the LP stage tries this many."""
_REACHES = (0.25, 1, 4)
"""Mean slots by which the MILP may move an event."""
_GUIDE_EFFORT = 0.5
_GUIDE_DOUBT = 0.3


def search(step: Step) -> Move:
    """One section's lines, or some of its nodes'; or the whole plant's, or its loose ones, for a short while."""
    problem, loose, rng = step.evaluator.problem, step.evaluator.loose, step.rng
    if step.boundary is None:
        lines = loose if loose.any() and rng.random() < _LOOSE_ALONE else ~problem.passive
        return _optimised(step, lines, np.zeros_like(loose))
    lines = step.boundary.section.lines
    if rng.random() < _SOME_NODES:
        nodes = sorted({end for link in problem.links if lines[link.index] for end in (link.sender, link.to)})
        count = rng.integers(1, max(len(nodes) // 2, 1) + 1)
        lines = lines & touching(problem, rng.permutation(nodes)[:count].tolist())
    return _optimised(step, lines, loose)


def search_sample(step: Step) -> Move:
    """The runs of the whole plant, with a random sample of the lines that are idle."""
    lines = ~step.evaluator.problem.passive
    return _optimised(step, lines, np.zeros_like(lines), step.settings.moves.least_sample)


def _optimised(step: Step, lines: Mask, pooled: Mask, least_share: float = 1.0) -> Move:
    """The MILP decides these lines. The `pooled` ones flow with no lineup, and get theirs afterwards.

    To reach further in time, it may be given a sample of the idle choices, of no less than `least_share`.
    """
    evaluator, problem, moves, rng = step.evaluator, step.evaluator.problem, step.settings.moves, step.rng
    flows = _with_spare_events(step, lines, pooled)
    choices = max(problem.usable[lines].mean(axis=1).sum(), 1.0)
    slots, in_use = step.size * rng.uniform(*SIZE_SPREAD) / choices, flows.on[lines].mean(axis=1).sum() / choices
    share = float(np.clip((slots / len(flows.hours) - in_use) / max(1 - in_use, 1e-9), least_share, 1.0))
    window = step.window(flows, slots / (1 - (1 - share) * max(1 - in_use, 0.0)))
    live, inside = step.live(window), flows.times[(flows.times > window[0]) & (flows.times < window[1])]
    flows = without_idle_events(problem, unlined(step.centre.flows, pooled, live), live)
    flows = flows.on_grid(with_events(problem, flows.times, [*window, *inside]))
    alive, free = slots_in(flows.times, live), np.outer(lines, slots_in(flows.times, window))
    reach = rng.choice(_REACHES) * float(flows.hours.mean())
    with_free = partial(frame_around, problem, flows, reach=reach, frozen=~alive, pooled=np.outer(pooled, alive))
    frame, is_sampled = with_free(free=free), share < 1
    if is_sampled:
        promising = in_fractional_use(problem, frame, step.effort(_GUIDE_EFFORT), _GUIDE_DOUBT, step.seed())
        frame = with_free(free=free & sample(problem, flows, share, rng, promising))
    cuts, mixings = step.cuts_on(frame), _MIXINGS_OF_A_SAMPLE if least_share < 1 else _MIXINGS
    if is_sampled and step.cutoff is not None:
        del cuts[:1]  # The sample takes the place of the step's own cut.
    result = propose(
        problem,
        frame,
        step.effort(moves.milp_effort),
        cuts=cuts,
        penalty=step.penalty,
        hinted=step.cutoff is not None,
        mixing=mixings[rng.integers(len(mixings))],
        sub_mips=is_sampled,
        on_spec_blends=rng.random() < _ON_SPEC_BLENDS,
        seed=step.seed(),
    )
    others = [found for found in result.found if (found.on != flows.on)[lines].any()]
    judge = evaluator.evaluate if pooled.any() else evaluator.retime
    latest = others[::-1][:_MILP_LINEUPS]
    best = step.best_of(judge(found, step.budget, rng, live, cutoff=step.cutoff) for found in latest)
    if step.centre.feasible and not pooled.any():
        best = made_blendable(evaluator, best, step.cutoff, moves.mends, step.budget, rng, live)
    searched = None if is_sampled else window  # A sample that holds no gain rules nothing out.
    return Move(best, lines & ~evaluator.loose, live, result.finished, others[-1] if others else None, lines, searched)


def _with_spare_events(step: Step, lines: Mask, pooled: Mask) -> Flows:
    """The centre with free events added, more of them the more there is room for in the step's size."""
    problem = step.evaluator.problem
    flows = without_idle_events(problem, unlined(step.centre.flows, pooled))
    slots = max(step.size / max(lines.sum(), 1), len(flows.hours)) * step.rng.uniform(0.3, 1.0)
    return flows.on_grid(subdivided(problem, flows.times, problem.plant.horizon / min(slots, 2 * len(flows.hours) + 4)))


def _weight(evaluator: Evaluator, scope: Boundary | None) -> float:
    return 4 if scope and evaluator.problem.tracking.selective else 1


FIX_AND_OPTIMISE = Neighbourhood(
    "fix and optimise",
    "milp",
    search,
    scopes=lambda evaluator: [*evaluator.sections, None],
    size=60,
    seconds=0.6,
    weight=_weight,
)
SAMPLE = Neighbourhood(
    "sample",
    "milp",
    search_sample,
    size=120,
    seconds=0.6,
    weight=lambda evaluator, _: 10 if evaluator.problem.tracking.selective else 3 * evaluator.problem.is_small,
)
