"""The plan: a pooled LP that gives rates and marginal values, and from them the terms for each section."""

import numpy as np
from attrs import frozen

from cases.arrays import Floats, Ints
from cases.budget import Budget
from cases.grid import Flows, frame_around, idle
from cases.mixing import mix
from cases.problem import Problem
from cases.sections import Border, Section, Terms, touching
from lp_stage import flow_rules, highs, lineup_rules
from lp_stage.formulation import formulate
from lp_stage.quality import Quality
from lp_stage.variables import SlotModel

_PENALTY = 20.0
_INFRAMARGINAL = 0.8
"""A scarce product's marginal value is its price, at which its tanks would see no gain in taking any of it."""


@frozen(eq=False)
class Plan:
    flows: Flows
    worth: Floats
    """For each line, the usual marginal value of its flow to the units and mixers at its ends."""
    tracers: dict[int, Floats]


def pooled_model(problem: Problem) -> tuple[SlotModel, Quality]:
    """The whole plant by period, with no lineup and with soft rules."""
    frame = frame_around(problem, idle(problem, problem.events), pooled=True)
    model = formulate(problem, frame, penalty=_PENALTY * problem.typical_price)
    quality = Quality(model)
    quality.finish()
    return model, quality


def make_plan(problem: Problem, budget: Budget) -> Plan | None:
    """The best flows if no line needed a lineup."""
    model, quality = pooled_model(problem)
    solution = highs.solve(model.program, budget)
    if solution.values is None or solution.row_values is None:
        return None
    flows = model.flows(solution.values)
    tracers = _usual_tracers(problem, flows, quality, solution.values)
    return Plan(flows, _worth(model, np.append(solution.row_values, 0.0), tracers), tracers)


def _usual_tracers(problem: Problem, flows: Flows, quality: Quality, values: Floats) -> dict[int, Floats]:
    """The mean blend that each blending node sends to each product."""
    plant, usual = problem.plant, {}
    sent = mix(problem, flows).sent
    for node in problem.tracking.carried:
        for link in plant.out_of[node]:
            alike = [k.index for k in plant.out_of[node] if plant.product(k.to) is plant.product(link.to)]
            total = flows.volume[alike].sum()
            carried = sum(values[quality.flow[line][1]].sum(axis=1) for line in alike)
            usual[link.index] = carried / total if total > quality.trace else sent[node].mean(axis=1)
    return usual


def _worth(model: SlotModel, duals: Floats, tracers: dict[int, Floats]) -> Floats:
    """Medians over time, since a value at a limit reflects the tanks' needs more than the units' costs."""
    problem, priced = model.problem, model.priced
    worth = np.zeros(model.volume.shape)
    for link in problem.links:
        for node, sign in (link.port, -1), (link.to, 1):
            if ("balance", node) in priced:
                worth[link.index] += sign * duals[priced["balance", node]]
            if node in problem.tracking.mixers:
                stream = problem.tracking.stream.get(link.port)
                carried = tracers[link.index] if stream is None else stream.mean(axis=1)
                worth[link.index] += sign * carried @ duals[priced["quality_balance", node]]
        if ("supply", link.port) in priced:
            worth[link.index] -= duals[priced["supply", link.port]]
    for port, share in problem.yields.items():
        worth[problem.into[problem.plant.owner[port]]] += share * duals[priced["balance", port]]
    return np.asarray(np.median(worth, axis=1))


def terms_for(problem: Problem, section: Section, plan: Plan, budget: Budget) -> Terms:
    """The section's borders, and the plan's values on them."""
    plant, case = problem.plant, problem.case
    inside, none = section.lines | touching(problem, section.tanks), np.zeros(0, dtype=np.int64)
    borders, worth = [], np.zeros(len(inside))
    ends = [(port, lines, not plant.ports[port].split) for port, lines in problem.out_of.items()]
    ends += [(node, lines, False) for node, lines in problem.into.items()]
    for (name, lines, unsplit), feeds in zip(ends, np.arange(len(ends)) < len(problem.out_of), strict=True):
        own, others = lines[inside[lines]], lines[~inside[lines]]
        if name in section.tanks or not len(own):
            continue
        shared = len(others) > 0 or name not in (case.sources if feeds else case.outlets)
        if shared:
            escapes = others if unsplit else none
            low, high = (_extreme(problem, np.append(own, escapes), sign, budget) for sign in (-1, 1))
            borders.append(Border(own, escapes, np.minimum(low, high), high, shared))
            worth[own] = plan.worth[own] * (_INFRAMARGINAL if feeds and plant.owner[name] in case.units else 1.0)
        elif feeds:
            rate = np.minimum(problem.supply[name], problem.top[own].sum(axis=0))
            borders.append(Border(own, none, rate * (case.sources[name].rate is not None), rate, shared))
    tracers = {line: blend for line, blend in plan.tracers.items() if problem.links[line].port not in section.tanks}
    return Terms(section, borders, worth, tracers)


def _extreme(problem: Problem, lines: Ints, sign: int, budget: Budget) -> Floats:
    """The highest or lowest total rate on these lines in each period, if no tank were ever full or empty."""
    widest = np.asarray(problem.top[lines].sum(axis=0) * (sign > 0))
    if budget.spent:
        return widest
    model = SlotModel(problem, frame_around(problem, idle(problem, problem.events), pooled=True), penalty=1e3)
    model.program.profit[model.volume] = 0.0
    model.program.profit[model.volume[lines]] = sign
    for rule in flow_rules.supply, flow_rules.intake, flow_rules.balance, lineup_rules.one_at_a_time:
        rule(model)
    values = highs.solve(model.program, budget).values
    if values is None:
        return widest
    return np.asarray(values[model.volume[lines]].sum(axis=0) / np.diff(problem.events))
