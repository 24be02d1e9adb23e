"""The rules on which lines are in use, and when."""

import itertools

import numpy as np
from ortools.sat.python import cp_model

from cases.plant import INSTANT
from cases.solving.arrays import Ints
from cases.solving.edits import slots_in
from cases.solving.timing import releases, short_runs
from cp_stage.variables import Literal, SectionModel, negation

_SHARES = 100


def was_on(model: SectionModel, line: int, event: int) -> Literal:
    return model.on[line][event - 1] if event else bool(model.problem.under_way[line])


def next_on(model: SectionModel, line: int, event: int) -> Literal:
    return model.on[line][event] if event < model.frame.slots else False


def transfers(model: SectionModel) -> None:
    """R1: no line starts or stops at an event that is off the step."""
    for event in np.flatnonzero(~model.problem.on_step(model.frame.flows.times)).tolist():
        for line in model.lines if event < model.frame.slots or model.reaches_end else ():
            model.any_of(was_on(model, line, event), negation(next_on(model, line, event)))
            model.any_of(negation(was_on(model, line, event)), next_on(model, line, event))


def line_limits_min_run(model: SectionModel) -> None:
    """R3: a run lasts its `min_run`, and at least the problem's shortest run."""
    problem, frame = model.problem, model.frame
    off = np.zeros(len(problem.links), dtype=bool)
    could_start = np.column_stack([frame.may, off]) & ~np.column_stack([problem.under_way, frame.must])
    could_stop = np.column_stack([problem.under_way, frame.may]) & ~np.column_stack([frame.must, off])
    # A run that stops before the window begins is past changing.
    could_stop[:, : model.slots.start] = False
    could_stop &= (model.inside & frame.free.any(axis=1))[:, None]
    pairs = np.column_stack(short_runs(problem, frame, could_start, could_stop)[:3])
    for line, start, stop in pairs.tolist():
        no_start = () if start < 0 else (was_on(model, line, start), negation(next_on(model, line, start)))
        unless_settled(model, *no_start, next_on(model, line, stop))


def one_at_a_time(model: SectionModel) -> None:
    """R7: a port feeds one line, and a node draws from one tank."""
    for group in model.problem.exclusive:
        lines = group[model.inside[group]].tolist()
        takes_turns = lines in model.turns
        for slot in model.slots if len(lines) > 1 else ():
            uses = [on for line in lines if (on := model.on[line][slot]) is not False]
            if len(uses) > 1 and takes_turns:
                _take_turns(model, lines, slot)
            elif len(uses) > 1:
                model.cp.add_at_most_one(uses)
                # As a linear row, it is in CP-SAT's LP too.
                model.cp.add(cp_model.LinearExpr.sum(uses) <= 1)


def _take_turns(model: SectionModel, lines: list[int], slot: int) -> None:
    """Each line has a share of the slot that is long enough for its volume and for a run."""
    shares = []
    for line in (line for line in lines if model.on[line][slot] is not False):
        shares.append(share := model.cp.new_int_var(0, _SHARES, ""))
        model.cp.add(share * int(model.most[line, slot]) >= _SHARES * model.volume[line][slot])
        model.cp.add(share >= int(_SHARES * min(model.briefest[line] / model.hours[slot], 1.0)) * model.on[line][slot])
    model.cp.add(sum(shares) <= _SHARES)


def standing_gauge_and_release(model: SectionModel) -> None:
    """R9 and R10: a tank sends neither while it receives, nor until it has settled and passed the lab."""
    problem, times = model.problem, model.frame.flows.times
    for tank in (tank for tank in model.tanks if len(problem.gauged[tank])):
        receives, sends = _any_in_use(model, problem.into[tank]), _any_in_use(model, problem.gauged[tank])
        first, *ready = np.searchsorted(
            times[:-1], np.append(problem.plant.first_release(tank), releases(problem.plant, tank, times[1:])) - INSTANT
        ).tolist()
        rules_out(model, True, sends[:first])
        for slot, receipt in enumerate(receives[: model.slots.stop]):
            rules_out(model, receipt, sends[max(slot, model.slots.start) : max(ready[slot], slot + 1)])
        _no_passing_through(model, tank, ready)


def _no_passing_through(model: SectionModel, tank: str, ready: list[int]) -> None:
    """What R9 and R10 imply, and a fractional lineup would dodge: until a release, a tank sends only what it held."""
    problem, level = model.problem, model.level[tank]
    opening = model.known_level[tank][model.slots.start]
    heel, capacity = model.down(min(problem.floor[tank], opening)), model.up(max(problem.capacity[tank], opening))
    into, gauged = problem.into[tank], problem.gauged[tank]
    may_receive = np.asarray(model.frame.may[into].any(axis=0) & ~model.frame.pooled[into].any(axis=0)).tolist()
    may_send, sent = (
        np.asarray(model.frame.may[gauged].any(axis=0)).tolist(),
        [model.total(gauged, slot) for slot in model.slots],
    )
    for slot in (slot for slot in model.slots if may_receive[slot]):
        until, first = min(max(ready[slot], slot + 1), model.slots.stop), model.slots.start
        if any(may_send[slot:until]):
            model.cp.add(level[slot] - cp_model.LinearExpr.sum(sent[slot - first : until - first]) >= heel)
            if len(gauged) == len(problem.out_of[tank]):
                model.cp.add(level[slot] + model.total(into, slot) <= capacity)


def needs(model: SectionModel) -> None:
    """R15, R16 and R23: some lines are in use only while one of some others is."""
    for need in (need for need in model.problem.needs if model.inside[np.append(need.lines, need.others)].all()):
        others = [model.on[line] for line in need.others.tolist()]
        for line, slot in itertools.product(need.lines.tolist(), model.slots):
            unless_settled(model, negation(model.on[line][slot]), *(on[slot] for on in others))


def duties(model: SectionModel) -> None:
    """R5 and R14: one of some lines is in use. Where there is only one, the frame says so."""
    for duty in (duty for duty in model.problem.duties if not duty.is_pin and model.inside[duty.lines].all()):
        is_due: Literal = duty.after is None or duty.at_first
        for slot in range(model.slots.stop):
            uses = [model.on[line][slot] for line in duty.lines.tolist()]
            if slot in model.slots and duty.periods[model.frame.period[slot]]:
                unless_settled(model, negation(is_due), *uses)
            if duty.after is not None:
                stays = negation(model.either([negation(is_due), *uses]))
                is_due = model.either([stays, *(model.on[line][slot] for line in duty.after.tolist())])


def run_limits(model: SectionModel) -> None:
    """R18: at most so many runs reach into a span."""
    batch = model.up(model.problem.typical_volume)
    for limit in (limit for limit in model.problem.run_limits if model.inside[limit.lines].all()):
        slots = np.flatnonzero(slots_in(model.frame.flows.times, (limit.start, limit.end))).tolist()
        if not any(slot in model.slots for slot in slots):
            continue
        counted = dict(zip(limit.lines.tolist(), limit.counted.tolist(), strict=True))
        by_line = [model.starts([model.on[line][slot] for slot in slots], counted[line]) for line in counted]
        starts = model.run_starts[limit] = {slot: list(found) for slot, *found in zip(slots, *by_line, strict=True)}
        runs = sum(counted.values()) + sum(start for found in starts.values() for start in found)
        model.cp.add(batch * runs <= batch * limit.most + model.slack(batch * len(counted) * len(slots)))


def recipes(model: SectionModel) -> None:
    """What R19 implies for the lineup: a component is in all of a run or none. The LP stage sets the one recipe."""
    problem, first = model.problem, max(model.slots.start, 1)
    for recipe in (recipe for recipe in problem.recipes if model.inside[recipe.lines].all()):
        parts = [part for part in recipe.components if model.inside[part].all() and problem.min_rate[part].all()]
        for part in (part for part in parts if not model.frame.pooled[part][:, model.slots].any()):
            used = _any_in_use(model, part)
            for line, slot in itertools.product(recipe.lines.tolist(), range(first, model.slots.stop)):
                stops = [negation(on) for on in model.on[line][slot - 1 : slot + 1]]
                unless_settled(model, *stops, negation(used[slot - 1]), used[slot])
                unless_settled(model, *stops, used[slot - 1], negation(used[slot]))


def unless_settled(model: SectionModel, *literals: Literal) -> None:
    """A clause, unless it is all outside the model's reach: then its timing is left to the LP stage."""
    open_ = [literal for literal in literals if literal is not False]
    if open_ and not any(literal is True for literal in open_):
        model.cp.add_bool_or(open_)


def rules_out(model: SectionModel, cause: Literal, others: list[Literal]) -> None:
    """None of the others holds together with the cause; as far as that is within the model's reach."""
    if cause is False:
        return
    if cause is not True and any(other is True for other in others):
        model.any_of(negation(cause))
    elif open_ := [~other for other in others if not isinstance(other, bool)]:
        model.cp.add_bool_and(open_).only_enforce_if([] if cause is True else [cause])


def _any_in_use(model: SectionModel, lines: Ints) -> list[Literal]:
    in_use: list[Literal] = np.asarray(model.frame.must[lines].any(axis=0)).tolist()
    each = [model.on[line] for line in lines.tolist()]
    for slot in model.slots:
        in_use[slot] = model.either([on[slot] for on in each])
    return in_use


RULES = (transfers, line_limits_min_run, one_at_a_time, standing_gauge_and_release, needs, duties, run_limits, recipes)
