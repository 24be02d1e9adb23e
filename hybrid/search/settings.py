"""The numbers that steer the search, in one frozen object. What a user may set is in `hybrid.options`.

An effort is about that many seconds of one solver. A batch is the plant's typical tankful, and a price its typical
price. Progress is the share of the time or work limit that is used.
"""

from attrs import frozen


@frozen
class Sizes:
    """Where a plant counts as small or large."""

    tiny_choices: int = 150
    """Lines times periods, below which a step of the MILP may take every line at every hour."""
    many_tracers_in_tanks: int = 800
    """Over all periods. Beyond this, mixing takes most of the LP's time."""
    many_tracers_on_lines: int = 30_000
    """Over all periods. Beyond this, the first bound might take longer than the search."""
    full_effort_choices: int = 64
    """Lines times periods, below which a solver gets less effort, as more would only buy proofs."""
    least_effort_share: float = 0.2


@frozen
class Construction:
    """The search for a first valid schedule."""

    attempts_before_short_runs: int = 7
    """Twice as many until the progress is `short_runs_from`."""
    short_runs_from: float = 0.4
    attempts_before_proofs: int = 12
    attempts_before_proofs_if_small: int = 4
    proofs_from: float = 0.6
    """The progress from which a proof that no schedule exists is sought, however few the attempts."""
    vain_repairs: int = 6
    """Steps in a row without a gain, after which a miss is given up."""
    mended_share: float = 0.95
    """Of the violation, that a step must get below to count as such a gain."""
    lenient: float = 0.25
    """The share of the plan's sales that may be firm, for breeding to begin before any schedule is valid."""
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
    berth_effort: float = 0.3
    spare_berth_time: tuple[float, float] = (0.02, 0.15)
    spare_stock: tuple[float, float] = (0.0, 0.1)
    """The ranges from which each berth plan's `SafetyMargins` is drawn."""
    milp_effort: float = 0.6
    rationed_effort: float = 6.0
    """Times that, where a quota limits the runs."""
    milp_grids: int = 3
    """Ever finer ones that are tried for a small plant, before its rules give way."""
    milp_lineups: int = 3
    relaxed_lineups: int = 6
    """Of those that a bound's relaxation finds, how many the LP stage tries."""
    relaxed_mends: int = 6
    """Tries at each of those that would gain if it could be blended."""
    relaxed_effort: float = 0.7
    booster_worth: float = 0.25
    """Prices that a m³ of booster is taken to earn, when it is weighed against its transition."""


@frozen
class Horizon:
    """The rolling horizon, in which CP-SAT lines up a section."""

    width: int = 12
    """Slots in a window."""
    width_for_profit: int = 32
    least_width: int = 8
    least_hours: float = 24.0
    """That a window looks beyond a tank's wait, for which it may take twice its width."""
    last_width: float = 1.3
    """Widths that the last window may take, rather than leave a sliver."""
    kept: float = 0.6
    """The share of a window that stays. The rest was a look ahead."""
    leeway: float = 0.25
    """The share of its room by which a stock may stray from the plan's."""
    finer_slot: float = 0.6
    """The share of its longest slot to which a window that fails is refined."""
    effort: float = 0.6
    effort_for_profit: float = 0.2


@frozen
class Evaluation:
    """From a lineup to a candidate."""

    penalty: float = 30.0
    """Prices that CP-SAT and the MILP pay for breaking a rule by a m³."""
    most_hops: int = 6
    """Times that the LP is solved again after events have passed each other."""
    hopeless: float = 0.5
    """Batches' worth by which a candidate may trail the cutoff and still be worked on."""
    trust_in_drafts: float = 0.8
    """Sharing out the loose lines loses a little, by chance, so a gain is judged mostly on the drafts."""
    drafts_kept: int = 8
    loose_effort: float = 0.6
    loose_slots: int = 40
    margins: tuple[int, ...] = (12, 32, 80)
    """Slots around a change in which the LP is solved again. It slows much faster than it grows."""
    all_live: float = 1.3
    """A horizon of less than this many such spans is solved whole."""


@frozen
class Selection:
    """The choice of the next operator, and the adaptation of its size."""

    memory: float = 0.8
    """The share of an operator's mean gain that outlasts a try."""
    exploration: float = 0.1
    """The share of the time that is spread evenly."""
    least_seconds: float = 0.05
    """What even the quickest try counts for."""
    largest_gain: float = 5.0
    """Typical gains, beyond which a gain teaches nothing more."""
    least_win: float = 0.1
    least_typical_gain: float = 30.0
    """In run penalties."""
    gain_on_sales: float = 0.002
    """The share of a section's sales, in `sales_hours`, that a better lineup is likely to gain."""
    sales_hours: float = 144.0
    gain_on_missed: float = 0.4
    """Prices that a section is likely to gain for each m³ by which its borders miss a plan."""
    largest_hope: float = 20.0
    """Typical gains that this may add up to."""
    growth: float = 1.15
    """Of size and radius, after a neighbourhood is searched to its end."""
    shrinkage: float = 0.9
    """After the solver has run out of effort."""
    size_range: tuple[float, float] = (0.5, 30.0)
    """As multiples of the first size or radius."""
    failures_to_double_effort: int = 30
    most_effort: float = 2.5
    eased_weight: float = 0.1
    """For the operators of a section whose lineup a wider search has chosen."""
    least_merged_gain: float = 10.0
    """Run penalties that a gain on an outdated schedule must be worth to be carried over."""
    at_the_violation: float = 0.8
    """The share of the windows that are laid where a rule is broken."""


@frozen
class Weights:
    """How much a neighbourhood is favoured on the plants that it suits. Any other has a weight of 1."""

    anneal_runs: tuple[float, float] = (12.0, 3.0)
    """The second where blends feed blends, which the screen follows only to first order."""
    branch_on_blends: float = 4.0
    line_up_blends: float = 0.3
    """Those two are for a section, where it matters which blend goes where."""
    branch_on_loose: float = 0.1
    branch_on_sample: tuple[float, float] = (3.0, 10.0)
    """On a tiny plant, and where it matters which blend goes where."""
    dose_boosters: float = 2.0
    gather_runs: float = 0.01
    reorder_tanks: float = 2.0
    restart_blends: float = 3.0
    retime: float = 0.3
    solve_afresh: float = 12.0


@frozen
class Moves:
    """What the neighbourhoods draw at random. A lone number between 0 and 1 is a probability."""

    size_spread: tuple[float, float] = (0.7, 1.4)
    cp_effort: float = 0.3
    cp_effort_after_rollouts: float = 0.12
    rollouts: tuple[int, int] = (1, 7)
    finenesses: tuple[float, ...] = (1, 1, 1.5, 2)
    upsets: tuple[float, ...] = (0, 0.01, 0.05, 0.2)
    """Prices per m³ for changing a flow that other sections share."""
    later_start: float = 0.6
    """That a new order of tanks keeps the first hours."""
    ignores_quality: float = 0.85
    plain: float = 0.5
    soft: float = 0.5
    hinted: float = 0.7
    """Those four are the CP stage's `CpOptions`."""
    add_boosters: float = 0.3
    milp_effort: float = 0.6
    milp_lineups: int = 2
    """Of the MILP's last solutions, how many the LP stage may try."""
    afresh_effort: float = 6.0
    afresh_lineups: int = 4
    reaches: tuple[float, ...] = (0.25, 1, 4)
    """Mean slots by which the MILP may move an event."""
    some_nodes: float = 0.6
    """That the MILP takes only some of a section's nodes."""
    least_sample: float = 0.15
    """The share of the idle choices that a sample frees at least. Its window is cut to fit."""
    favour_in_use: float = 3.0
    """How much more likely a sample is to free a line that is in use at another time."""
    favour_promising: tuple[float, float] = (8.0, 2.0)
    """The same for a line that the LP relaxation uses: in that slot, and in any."""
    guide_effort: float = 0.5
    guide_doubt: float = 0.3
    node_spreads: tuple[float, ...] = (0.0, 0.7, 1.5)
    """Of the logarithm of a node's favour in a sample."""
    time_foci: tuple[float, ...] = (0.0, 40.0)
    """How fast the logarithm of a sample's favour falls away from a random hour, over the whole grid."""
    mend_samples: tuple[float, float] = (0.1, 0.3)
    mend_penalty: float = 300.0
    """Prices for breaking a rule by a m³."""
    mend_effort: float = 0.3
    mends: int = 2
    """Tries in a step at a lineup that would gain if it could be blended."""
    most_gathered: int = 4
    nudge_events: float = 0.5
    boosters_dosed: float = 0.8
    dosed_slots: int = 40
    blend_restarts: int = 3
    """In one step."""
    restarted_pools: tuple[float, ...] = (0.0, 0.3, 1.0)
    another_blend: float = 0.3
    """That a restart splits the longest slot, and draws a recipe for each slot."""
    other_sends: float = 0.5
    """That a restarted mixer also shares its blend out anew."""
    feed_evenness: float = 0.3
    """The Dirichlet parameter of a restarted pool's recipe."""


@frozen
class Annealing:
    """The edits that one step screens. A lone number between 0 and 1 is a probability."""

    effort: float = 0.42
    first_effort: float = 2.0
    """For the first solve, which has no basis to start from."""
    screened: tuple[int, int] = (80, 700)
    """The range of lineups in a step that the window is sized for."""
    seconds_to_draw: float = 1e-4
    temperatures: tuple[float, ...] = (0.1, 0.3, 0.6, 1.2)
    """The mean loss that is accepted at first, in transitions."""
    least_temperature: float = 30.0
    """The run penalties that a transition counts for at least."""
    temperature_of_a_miss: float = 0.1
    """The share of a miss's penalty that counts as a transition."""
    spare_events: tuple[float, float] = (0.2, 1.0)
    """The range of the chance that a period with no free event gets one."""
    beside_a_free_event: float = 0.3
    """The share of that chance that any other slot has."""
    relaxed: float = 0.35
    """That blends which feed blends are relaxed. That lets the edits go further, and fail more often."""
    edits: tuple[float, ...] = (4, 3, 1, 3, 3, 2, 2)
    """How often to shift, drop, join, hand over, add, move and trade."""
    mean_shift: float = 1.4
    mean_run: float = 2.5
    """Of the draws, in slots, that lengthen a shift and a new run."""
    through_mixers: float = 0.5
    """That a shift takes along what changes on the other lines of its mixers."""
    with_sequel: float = 0.4
    """That a new receipt brings its lifting with it, or a new lifting its receipt."""
    part_of_a_run: float = 0.3
    same_line: float = 0.6
    """That a run which moves keeps its line."""
    to_the_end: float = 0.4
    """That a trade lasts to the horizon, if the frame does."""
    taken_over: tuple[float, float] = (0.6, 0.9)
    """That a neighbour fills the gap that a run leaves: if the flow can stop, and if not."""


@frozen
class Branching:
    """The local-branching cuts."""

    radius_per_k: float = 0.35
    """The first radius, in flips of runs, for each unit of the option `k`."""
    shake_radii: tuple[float, float] = (0.4, 3.0)
    """The least and the most by which a shake leaves the centre, in first radii."""
    least_overlap: float = 0.7
    """The share of a neighbourhood that a reversed cut must cover to be worth its row."""
    most_kept: int = 40


@frozen
class Stopping:
    """When the profit counts as no longer improving."""

    least_gain: float = 2e-4
    """The share of the profit that gains must add up to, to count."""
    patience_share: float = 0.5
    """Of the time limit, unless the option `patience` is given."""
    least_patience: float = 10.0
    least_failures: int = 6
    """Tries in a row without a gain that make a stall, with one more for each so many lines times periods."""
    failure_of_an_edit: float = 0.25
    """What a try by the LP alone counts for, as it searches far less of a plant that is not small."""
    choices_per_failure: int = 20
    choices_per_failure_in_blends: int = 14
    stalls_per_diversification: int = 2
    narrow_gap: float = 0.005
    """At a narrower gap little is left to gain, and the default patience is halved."""
    wide_gap: float = 0.025
    """At a wider gap, each way to diversify is tried before the search may stop."""
    patience_per_diversification: float = 0.25
    """The share of the patience that each of those gets, once it has run out."""
    restart_tries: int = 5
    """A constructor that restarts the search works as hard as at one of its first so many tries."""
    polish_from: float = 0.92
    """The progress from which the loose lines are polished."""


@frozen
class LargestSection:
    """The search of the largest section alone."""

    until: float = 0.22
    """The progress at which it ends."""
    bearable_loss: float = 0.02
    """The share of the profit that a schedule around its result may lose at first."""
    lineups: int = 5
    lineups_if_long: int = 3
    most_slots: int = 60
    """Beyond this, the horizon counts as long."""
    seconds_per_tankful: float = 5.0
    """Of one worker, to breed a lineup and build on it."""
    most_tankfuls: int = 100
    rebuilds: int = 4


@frozen
class Bounding:
    """When each bound is due, as progress, and its share of the search."""

    blends_from: float = 0.05
    blends_share: float = 0.25
    step_tries: tuple[tuple[float, float], ...] = ((0.0, 0.15), (0.5, 0.4))
    """The progress and the share of each."""
    whole_grids: tuple[tuple[float, int], ...] = ((0.0, 1), (0.1, 24))
    """The progress and the slots of each."""
    whole_share: float = 1 / 30
    batches_from: float = 0.3
    batches_share: float = 1 / 3
    sections_from: float = 0.45
    sections_after: float = 15.0
    """Seconds. Until then a worker earns more by searching."""
    section_shares: tuple[float, float] = (0.05, 0.25)
    """The least and the most for the largest section."""
    section_seconds: float = 15.0
    """After these, its bound falls too slowly to be worth a worker."""
    least_fall: float = 1e-4
    """The share of the bound by which a section's must keep falling."""
    other_section_share: float = 0.2
    """Of the largest section's effort."""
    held_share: float = 0.1
    """For a site whose areas prove nothing."""


@frozen
class Settings:
    sizes: Sizes = Sizes()
    construction: Construction = Construction()
    horizon: Horizon = Horizon()
    evaluation: Evaluation = Evaluation()
    selection: Selection = Selection()
    weights: Weights = Weights()
    moves: Moves = Moves()
    annealing: Annealing = Annealing()
    branching: Branching = Branching()
    stopping: Stopping = Stopping()
    largest_section: LargestSection = LargestSection()
    bounding: Bounding = Bounding()


SETTINGS = Settings()
