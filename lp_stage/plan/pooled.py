"""The plan: a pooled LP that gives rates and marginal values, and from them each section's boundary."""

from collections.abc import Callable
from functools import partial

import numpy as np
from attrs import evolve, frozen
from numpy.random import Generator

from cases.solving.arrays import Bundles, Floats, Ints, Mask
from cases.solving.budget import Budget
from cases.solving.equipment import USUAL_LOAD, Booking
from cases.solving.grid import Flows, frame_around, idle
from cases.solving.margins import Margins
from cases.solving.problem import Problem
from cases.solving.sections import Border, Boundary, Section, stocks
from cases.solving.ships import Berthing
from lp_stage.bounds.lagrangian import joined_to
from lp_stage.plan.blend_totals import BlendTotals
from lp_stage.plan.buckets import BucketModel
from lp_stage.plan.campaigns import Campaigns
from lp_stage.rules import flow_rules, lineup_rules
from lp_stage.rules.variables import SlotModel
from lp_stage.solver import highs
from lp_stage.solver.names import by_equipment
from lp_stage.solver.program import Matrix, Term

_ROUNDS = 3
_CAMPAIGN_BUCKET = 12.0
"""Hours."""
_PROFIT_IN_ROOMY_FLOWS, _PROFIT_IN_CAMPAIGNS = 0.01, 4.0
"""Its weight against room. The LP stage wins back what roomy volumes lose, but the search seldom changes a campaign."""
_CLEARANCES = (0.15, 0.3, 0.45)
_RUSH = 0.5
"""Typical prices for a m³ that equipment moves beyond its usual load, as a lineup needs spare hours too."""
_STRAYING = 3.0
"""Typical prices for a m³ by which the plan differs from settled flows."""
_INFRAMARGINAL = 0.8
"""A scarce product's marginal value is its price, at which its tanks would see no gain in taking any of it."""


@frozen(eq=False)
class Plan:
    flows: Flows
    worth: Floats
    """For each line, the usual marginal value of its flow to the units and mixers at its ends."""
    margins: Margins
    usual: dict[int, Floats]
    """For each line from a blend, that blend's usual margins."""
    roomy: Flows
    """Flows that keep every stock clear of its limits, with little care for profit."""
    recipes: dict[int, Floats]
    """For a line from a mixer of known streams, the share of each of the mixer's feeds in the roomy flows."""
    berths: dict[int, Berthing]
    """The berth plan that these flows keep to, by the ships' lines."""
    campaigns: Mask | None = None
    """By line and period, whether the services and modes of the roomy flows allow it, if they keep to any."""
    bookings: tuple[Booking, ...] = ()
    """The hours that the berth plan keeps for orders that are no ship's."""


@frozen(eq=False)
class Settled:
    """Flows that stay as they are, on each line `until` an hour."""

    flows: Flows
    until: Floats


def make_plan(
    problem: Problem,
    budget: Budget,
    berths: dict[int, Berthing] | None = None,
    rng: Generator | None = None,
    settled: Settled | None = None,
) -> Plan | None:
    """The best flows if no line needed a lineup. Rules give way at a price.

    With an `rng`, the roomy flows keep to a campaign plan, if one is found. They go on from what is `settled`.
    """
    rng = rng if problem.network.states else None
    model = BucketModel(problem, berths or {}, _CAMPAIGN_BUCKET if rng else np.inf)
    blends = BlendTotals(model, Margins(problem))
    solution = highs.solve(model.program, budget)
    if solution.values is None or solution.row_values is None:
        return None
    flows, usual = model.by_period(solution.values), blends.usual(solution.values)
    worth = _worth(blends, np.append(solution.row_values, 0.0), usual)
    usual = {line: blends.margins.of(tracers) for line, tracers in usual.items()}
    model.program.profit[model.volume] *= _PROFIT_IN_CAMPAIGNS if rng else _PROFIT_IN_ROOMY_FLOWS
    _price_tight_stocks(model)
    _price_rush(model)
    blends.keep_recipes_on_spec()
    if settled:
        _price_straying(model, settled)
    values, allowed = solution.values, None
    if rng:
        start = float(settled.until.min()) if settled else 0.0
        if (decided := Campaigns(model, blends.margins).decide(start, budget, rng)) is None:
            return make_plan(problem, budget, berths, settled=settled)
        values, allowed = decided
    for done in range(_ROUNDS):
        if (done or rng) and not blends.drop_traces(values):
            break
        if (solution := highs.solve(model.program, budget, basis=solution.basis)).values is None:
            break
        values = solution.values
    return Plan(
        flows, worth, blends.margins, usual, model.by_period(values), blends.recipes(values), berths or {}, allowed
    )


def _price_tight_stocks(model: BucketModel) -> None:
    """A lineup needs tanks to fill and tanks to ship from, so a pool pays more the further it is from half full."""
    problem, program = model.problem, model.program
    weight = problem.typical_price * model.frame.longest / problem.plant.horizon
    for pool in stocks(problem):
        low, high = (
            sum(problem.floor[name] for name in pool),
            sum(problem.capacity[name] * problem.served[name] for name in pool),
        )
        held = (1, np.array([model.level[name][1:] for name in pool]))
        for clearance in _CLEARANCES:
            off = program.variables("tight", (2, len(weight)), profit=-weight)
            room = clearance * (high - low)
            program.rows("roomy", model.everywhere, [held, (1, off[0]), (-1, off[1])], low + room, high - room)


def _price_straying(model: BucketModel, settled: Settled) -> None:
    """At a price, since the buckets cannot follow all that a lineup does."""
    problem, flows, until = model.fine, settled.flows, settled.until[:, None]
    volume = evolve(flows, volume=flows.volume * (flows.times[:-1] < until)).on_grid(problem.events).volume
    done, times = model.summed(volume), model.frame.flows.times
    off = model.program.variables("straying", (2, *done.shape), profit=-_STRAYING * problem.typical_price)
    terms: list[Term] = [(1, model.volume), (1, off[0]), (-1, off[1])]
    where = (times[:-1] < until) & (model.most > 0)
    model.program.rows("settled", where, terms, done, np.where(times[1:] <= until, done, np.inf))


def _price_rush(model: BucketModel) -> None:
    problem, hours = model.fine, by_equipment(model.program.variable_groups)
    for piece in (piece for piece in problem.equipment if ("user_hours", piece.name) in hours):
        if piece.name in problem.physical.users:
            rate = min(float(problem.top[piece.lines].max()), problem.typical_volume)
            cost = _RUSH * problem.typical_price * rate
            rush = model.program.variables("rush", model.everywhere.shape, profit=-cost, sized=False)
            terms: list[Term] = [(1, hours["user_hours", piece.name]), (-1, rush)]
            usual = USUAL_LOAD * model.open_hours(Bundles([piece.lines]))[0]
            model.program.rows("rush", model.everywhere, terms, upper=usual, sized=False)


def _worth(blends: BlendTotals, duals: Floats, usual: dict[int, Floats]) -> Floats:
    """Medians over time, since a value at a limit reflects the tanks' needs more than the units' costs."""
    model, problem = blends.model, blends.model.problem
    priced = by_equipment(group for group in model.program.row_groups if group.rule in ("balance", "supply"))
    worth = np.zeros(model.volume.shape)
    for link in problem.links:
        for node, sign in (link.port, -1), (link.to, 1):
            if ("balance", node) in priced:
                worth[link.index] += sign * duals[priced["balance", node]]
            if node in problem.tracking.mixers:
                stream = problem.tracking.stream.get(link.port)
                carried = usual[link.index] if stream is None else stream.mean(axis=1)
                worth[link.index] += sign * carried @ duals[blends.balances[node]]
        if ("supply", link.port) in priced:
            worth[link.index] -= duals[priced["supply", link.port]]
    for port, share in problem.yields.items():
        feeds = problem.into[problem.plant.owner[port]]
        worth[feeds] += share * duals[priced["balance", port]]
    return np.asarray(np.median(worth, axis=1))


def boundaries_of(problem: Problem, sections: list[Section], plan: Plan, budget: Budget) -> list[Boundary]:
    """Each section's borders, and the plan's values on them."""
    model = SlotModel(problem, frame_around(problem, idle(problem, problem.events), pooled=True), penalty=1e3)
    for rule in flow_rules.supply, flow_rules.rate_limits, flow_rules.balance, lineup_rules.one_at_a_time:
        rule(model)
    model.program.profit[model.volume] = 0.0
    extremes = partial(_extremes, model, model.program.matrix(), budget)
    return [_boundary(problem, section, plan, extremes) for section in sections]


def _boundary(
    problem: Problem, section: Section, plan: Plan, extremes: Callable[[Ints], tuple[Floats, Floats]]
) -> Boundary:
    plant, case = problem.plant, problem.case
    inside, none = section.inside, np.zeros(0, dtype=np.int64)
    borders, worth = [], np.zeros(len(inside))
    ends = [(port, lines, not plant.ports[port].split) for port, lines in problem.out_of.items()]
    ends += [(node, lines, False) for node, lines in problem.into.items()]
    for (name, lines, unsplit), feeds in zip(ends, np.arange(len(ends)) < len(problem.out_of), strict=True):
        own, others = lines[inside[lines]], lines[~inside[lines]]
        if plant.owner.get(name, name) in (*section.tanks, *section.junctions) or not len(own):
            continue
        shared = len(others) > 0 or name not in (case.sources if feeds else case.outlets)
        if shared:
            escapes = others if unsplit else none
            borders.append(Border(own, escapes, *extremes(np.append(own, escapes)), shared))
            worth[own] = plan.worth[own] * (_INFRAMARGINAL if feeds and plant.owner[name] in case.units else 1.0)
        elif feeds:
            rate = np.minimum(problem.supply[name], problem.top[own].sum(axis=0))
            borders.append(Border(own, none, rate * (case.sources[name].rate is not None), rate, shared))
    return Boundary(
        section, borders, worth, plan.margins, plan.usual, plan.roomy, plan.recipes, plan.berths, plan.campaigns
    )


def _extremes(model: SlotModel, matrix: Matrix, budget: Budget, lines: Ints) -> tuple[Floats, Floats]:
    """The lowest and the highest total rate on these lines in each period, if no tank were ever full or empty."""
    counted, top = np.isin(matrix.columns, model.volume[lines]), model.top[lines].sum(axis=0)
    part = joined_to(matrix, counted)
    rates = []
    for sign in -1, 1:
        aimed = evolve(part, profit=part.profit + sign * np.isin(part.columns, model.volume[lines]))
        values = highs.solve(model.program, budget, part=aimed).values if counted.any() else None
        rates.append(
            top * (sign > 0) if values is None else values[model.volume[lines]].sum(0) / model.frame.flows.hours
        )
    return np.minimum(*rates), rates[1]
