"""The numbers that steer the search, in one frozen object. What a user may set is in `hybrid.options`.

An effort is about that many seconds of one solver. A batch is the plant's typical tankful, and a price its typical
price. Progress is the share of the time or work limit that is used.
"""

from attrs import frozen


@frozen
class Construction:
    """The search for a first valid schedule."""

    attempts_before_short_runs: int = 7
    vain_repairs: int = 12
    """Steps in a row without a gain, after which a miss is given up."""
    rebuilds: int = 2
    """Of a miss, in a row and with no headway, before a fresh lineup is tried."""
    more_effort: tuple[float, float] = (0.2, 0.7)
    """The range of what each earlier try adds to a constructor's effort, and so to the fineness of its grid."""
    attempts_at_held_rates: int = 12
    """After these, an area whose units are held to the plan's rates gives way to the whole plant."""
    upset: float = 1.0
    upset_for_profit: float = 0.06
    """Prices per m³ for changing a flow that other sections share."""
    rollouts: int = 6
    """Generations of them, for each window that is lined up for profit."""
    firm_orders: bool = True
    """Whether a soft order that the plan fills counts as firm in a first lineup."""
    sealed_tanks: bool = True
    """Whether a large blend shop's first LP takes only blends that are on spec."""
    berth_effort: float = 0.3
    milp_effort: float = 0.6


@frozen
class Horizon:
    """The rolling horizon, in which CP-SAT lines up a section."""

    width: int = 12
    """Slots in a window."""
    width_for_profit: int = 32
    least_width: int = 8
    kept: float = 0.6
    """The share of a window that stays. The rest was a look ahead."""
    leeway: float = 0.25
    """The share of its room by which a stock may stray from the plan's."""
    effort: float = 0.6
    effort_for_profit: float = 0.2
    retries: tuple[str, ...] = ("leeway", "earlier", "finer", "no quality", "other campaigns", "shortfall")
    """What a window that fails is tried with, before all its rules get slack."""


@frozen
class Evaluation:
    """From a lineup to a candidate."""

    penalty: float = 30.0
    """Prices that CP-SAT and the MILP pay for breaking a rule by a m³."""
    change_penalty: float = 3.0
    """Run penalties for each change of rate that a lineup forces."""
    most_hops: int = 6
    """Times that the LP is solved again after events have passed each other."""
    loose_effort: float = 0.6
    margins: tuple[int, ...] = (12, 32, 80)
    """Slots around a change in which the LP is solved again. It slows much faster than it grows."""


@frozen
class Selection:
    """The choice of the next operator, and the adaptation of its size."""

    memory: float = 0.8
    """The share of an operator's mean gain that outlasts a try."""
    exploration: float = 0.1
    """The share of the time that is spread evenly."""
    growth: float = 1.15
    """Of size and radius, after a neighbourhood is searched to its end."""
    shrinkage: float = 0.9
    """After the solver has run out of effort."""


@frozen
class Moves:
    """The solvers' work in one step."""

    cp_effort: float = 0.3
    cp_effort_after_rollouts: float = 0.12
    rollouts: tuple[int, int] = (1, 7)
    milp_effort: float = 0.6
    least_sample: float = 0.15
    """The share of the idle choices that a sample frees at least. Its window is cut to fit."""
    mends: int = 2
    """Tries in a step at a lineup that would gain if it could be blended."""


@frozen
class Annealing:
    """The edits that one step screens."""

    effort: float = 0.42
    screened: tuple[int, int] = (80, 700)
    """The range of lineups in a step that the window is sized for."""
    temperatures: tuple[float, ...] = (0.1, 0.3, 0.6, 1.2)
    """The mean loss that is accepted at first, in transitions."""
    edits: tuple[float, ...] = (4, 3, 1, 3, 3, 2, 2)
    """How often to shift, drop, join, hand over, add, move and trade."""


@frozen
class Branching:
    """The local-branching cuts."""

    radius_per_k: float = 0.35
    """The first radius, in flips of runs, for each unit of the option `k`."""
    shake_radii: tuple[float, float] = (0.4, 3.0)
    """The least and the most by which a shake leaves the centre, in first radii."""


@frozen
class Stopping:
    """When the profit counts as no longer improving."""

    least_gain: float = 2e-4
    """The share of the profit that gains must add up to, to count."""
    patience_share: float = 0.5
    """Of the time limit, unless the option `patience` is given."""
    least_patience: float = 10.0
    narrow_gap: float = 0.005
    """At a narrower gap little is left to gain, and the default patience is halved."""
    wide_gap: float = 0.025
    """At a wider gap, each way to diversify is tried before the search may stop."""
    polish_from: float = 0.92
    """The progress from which the loose lines are polished."""


@frozen
class Bounding:
    """When each bound is due, as progress, and its share of the search."""

    blends_share: float = 0.25
    whole_share: float = 1 / 30
    batches_from: float = 0.3
    batches_share: float = 1 / 3
    sections_from: float = 0.45
    section_shares: tuple[float, float] = (0.05, 0.25)
    """The least and the most for the largest section."""
    held_share: float = 0.1
    """For a site whose areas prove nothing."""


@frozen
class Settings:
    construction: Construction = Construction()
    horizon: Horizon = Horizon()
    evaluation: Evaluation = Evaluation()
    selection: Selection = Selection()
    moves: Moves = Moves()
    annealing: Annealing = Annealing()
    branching: Branching = Branching()
    stopping: Stopping = Stopping()
    bounding: Bounding = Bounding()


SETTINGS = Settings()
