"""The rules on which lines are in use, and when."""

import numpy as np

from cases.plant import INSTANT
from cases.solving.arrays import Floats, Ints, Mask
from cases.solving.edits import slots_in
from cases.solving.ships import indices
from cases.solving.timing import lab_turns, releases, short_runs
from lp_stage.program import Name, Term, negated
from lp_stage.variables import SlotModel


def transfers(model: SlotModel) -> None:
    """R1: free events lie on the step, and nothing changes at a fixed event that does not."""
    problem, frame, program = model.problem, model.frame, model.program
    if not (step := problem.case.step):
        return
    moves = frame.earliest < frame.latest
    low, high = np.ceil(frame.earliest / step - INSTANT), np.floor(frame.latest / step + INSTANT)
    steps = program.variables("steps", moves.shape, low * moves, high * moves, integer=True)
    program.rows("transfers_step", moves, [(1, model.time), (-step, steps)], 0, 0)
    between = np.broadcast_to(~problem.on_step(frame.flows.times), model.was_on.shape).copy()
    between[:, -1] &= model.reaches_end
    program.rows("transfers_on", between, [(1, model.was_on), (-1, model.next_on)], 0, 0, model.line_names)
    hours = np.maximum(frame.flows.hours, INSTANT)
    rates: list[Term] = [(1 / hours[1:], model.volume[:, 1:]), (-1 / hours[:-1], model.volume[:, :-1])]
    program.rows("transfers_rate", between[:, 1:-1], rates, 0, 0, model.line_names)


def line_limits_min_run(model: SlotModel) -> None:
    """R3: a run lasts its `min_run`, and at least the problem's shortest run."""
    could_start = model.could_be(model.next_on) & ~model.must_be(model.was_on)
    could_stop = model.could_be(model.was_on) & ~model.must_be(model.next_on)
    for link in (
        link for link in model.problem.links if could_stop[link.index].any() and not model.implied[link.index].any()
    ):
        was_on, next_on = model.was_on[link.index], model.next_on[link.index]
        for starts, stops, least in short_runs(model.problem, model.frame, link, could_start, could_stop):
            if not len(stops):
                continue
            begun = np.where(starts < 0, model.program.one, next_on[starts])
            before = np.where(starts < 0, model.program.zero, was_on[starts])
            starts = np.maximum(starts, 0)
            # Where the events cannot be far enough apart, the row is on the binaries alone, which is tighter.
            timed = model.frame.latest[stops] - model.frame.earliest[starts] >= least - INSTANT
            ended: list[Term] = [(least, begun), (-least, before), (-least, next_on[stops])]
            terms: list[Term] = [*ended, (-1.0 * timed, model.time[stops]), (1.0 * timed, model.time[starts])]
            events, name = np.column_stack([starts, stops]), ("line_limits_min_run", link.name)
            model.program.rows(name, np.ones(len(stops), dtype=bool), terms, upper=0, labels=events)


def one_at_a_time(model: SlotModel) -> None:
    """R7: a port feeds one line, and a node draws from one tank."""
    frame = model.frame
    share_of_slot = frame.pooled / np.maximum(model.top * frame.longest, 1e-9)
    for number, lines in enumerate(model.problem.exclusive, 1):
        terms: list[Term] = [(1, model.on[lines]), (share_of_slot[lines], model.volume[lines])]
        shared = frame.flowing[lines].sum(axis=0) > 1
        model.program.rows(("one_at_a_time", number), shared, terms, upper=1, sized=False)


def quotas_max_runs(model: SlotModel) -> None:
    """R18: at most so many runs reach into a quota's time. One too many weighs like a batch."""
    program = model.program
    for each in (each for each in model.problem.quotas if each.quota.max_runs is not None):
        lines, during = indices(each.links), slots_in(model.frame.flows.times, (each.start, each.end))
        on, number, names = model.on[lines][:, during], each.position + 1, [link.name for link in each.links]
        before = np.column_stack([np.full(len(lines), program.zero), on])[:, :-1]
        certain, possible = model.must_be(on) & ~model.could_be(before), model.could_be(on) & ~model.must_be(before)
        starts = program.variables(("starts", number), on.shape, certain, possible, labels=names, sized=False)
        terms: list[Term] = [(1, starts), (-1, on), (1, before)]
        program.rows(("quotas_start", number), possible & ~certain, terms, lower=0, labels=names)
        batch, spare = (
            model.problem.typical_volume,
            model.give(("runs", number), np.ones(1, bool), lines, during=during),
        )
        program.row(
            ("quotas_runs", number), [(batch, starts), *negated(spare)], upper=batch * (each.quota.max_runs or 0)
        )


class TankUse:
    """Whether a tank receives, and whether it sends on a line that is not `running`, in each slot."""

    def __init__(self, model: SlotModel, tank: str) -> None:
        problem = model.problem
        self.tank = tank
        # One binary settles both, unless a release depends on them too.
        waits = bool(
            problem.plant.product(tank).settle
            or problem.plant.product(tank).analysis
            or problem.plant.first_release(tank) > 0
        )
        both = waits | np.asarray(model.implied[problem.gauged[tank]].any(axis=0))
        self.receives = _any_of(model, ("receives", tank), problem.into[tank], False, both)
        self.sends = _any_of(model, ("sends", tank), problem.gauged[tank], not problem.case.tanks[tank].split, waits)


def _any_of(model: SlotModel, name: Name, lines: Ints, exclusive: bool, is_whole: Mask | bool) -> Ints:
    frame, program, implied = model.frame, model.program, model.implied[lines].any(axis=0)
    if len(lines) == 1 and not implied.any():
        return np.asarray(model.on[lines[0]])
    must, may = frame.must[lines].any(axis=0), frame.may[lines].any(axis=0)
    used = program.variables(name, (frame.slots,), must, may, integer=implied & is_whole, sized=False)
    if exclusive:
        program.rows(name, np.asarray(frame.free[lines].any(axis=0)), [(1, model.on[lines]), (-1, used)], upper=0)
    else:
        program.rows(name, frame.free[lines], [(1, model.on[lines]), (-1, used)], upper=0)
    return used


def standing_gauge(model: SlotModel, use: TankUse) -> None:
    """R9: a tank does not send while it receives."""
    where = model.could_be(use.receives) & model.could_be(use.sends)
    model.program.rows(("standing_gauge", use.tank), where, [(1, use.receives), (1, use.sends)], upper=1)


def standing_gauge_volumes(model: SlotModel, use: TankUse) -> None:
    """What R9 implies, and a fractional lineup would dodge: nothing passes straight through a tank within a slot."""
    problem, rows, name = model.problem, model.program.rows, ("standing_gauge_volume", use.tank)
    tank, held = problem.case.tanks[use.tank], model.level[use.tank][:-1]
    into, gauged = problem.into[use.tank], problem.gauged[use.tank]
    room = min(problem.room[use.tank], problem.widest_switch)
    undecided = np.asarray(model.frame.free[into].any(axis=0) & model.frame.free[gauged].any(axis=0))
    rows(name, undecided, [(1, held), (-1, model.volume[gauged])], lower=tank.heel)
    rows(name, undecided, [(1, model.volume[gauged]), (-room, use.sends)], upper=0)
    if len(gauged) == len(problem.out_of[use.tank]):
        top = problem.capacity[use.tank]
        rows(name, undecided, [(1, held), (1, model.volume[into])], upper=top)
        rows(name, undecided, [(1, model.volume[into]), (-room, use.receives)], upper=0)


def release(model: SlotModel, use: TankUse) -> None:
    """R10: a tank sends only once it has settled and passed the lab."""
    plant, frame, rows = model.problem.plant, model.frame, model.program.rows
    tank, product, starts_at = use.tank, plant.product(use.tank), model.time[:-1]
    earliest, latest = frame.earliest[:-1], frame.latest[:-1]
    could_send, first = model.could_be(use.sends), plant.first_release(use.tank)
    rows(("release_held", tank), could_send & (latest < first - INSTANT), [(1, use.sends)], upper=0)
    wait = np.minimum(first, latest) - earliest
    waited: list[Term] = [(1, starts_at), (-np.maximum(wait, 0), use.sends)]
    rows(("release_first", tank), could_send & (wait > INSTANT), waited, lower=earliest)
    if not (product.settle or product.analysis):
        return
    could_end = model.could_be(use.receives) & ~np.append(model.must_be(use.receives[1:]), False)
    could_begin = could_send & ~np.append(False, model.must_be(use.sends[:-1]))
    soonest, slowest = releases(plant, use.tank, frame.earliest[1:]), releases(plant, use.tank, frame.latest[1:])
    later = np.triu(np.outer(could_end, could_begin), 1)
    never = later & (latest[None, :] < soonest[:, None] - INSTANT)
    receipt, send = np.nonzero(never)
    either, slots = [(1, use.receives[receipt]), (1, use.sends[send])], np.column_stack([receipt, send])
    rows(("release_too_soon", tank), np.ones(len(send), dtype=bool), either, upper=1, labels=slots)
    receipt, send = np.nonzero(later & ~never & (earliest[None, :] < slowest[:, None] - INSTANT))
    ended, begins = model.time[receipt + 1], model.time[send]
    opens, closes = lab_turns(plant, use.tank, frame.earliest[receipt + 1], frame.flows.times[send])

    def when_both(rule: str, terms: list[Term], least: Floats | float, otherwise: Floats) -> None:
        relief = np.maximum(least - otherwise, 0.0)
        both = [(-relief, use.receives[receipt]), (-relief, use.sends[send])]
        rows(
            (rule, tank), relief > INSTANT, [*terms, *both], least - 2 * relief, labels=np.column_stack([receipt, send])
        )

    delay = product.settle + product.analysis
    when_both("release", [(1, begins), (-1, ended)], delay, earliest[send] - frame.latest[receipt + 1])
    when_both("release_lab_opens", [(1, begins)], opens + product.analysis, earliest[send])
    when_both("release_lab_closes", [(-1, ended)], product.settle - closes, -frame.latest[receipt + 1])


def stop_is_free(model: SlotModel) -> Mask:
    """At the start of each slot, whether a run may end for nothing."""
    return model.problem.stop_is_free[:, model.frame.period]
