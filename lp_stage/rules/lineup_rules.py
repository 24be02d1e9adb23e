"""The rules on which lines are in use, and when."""

import numpy as np

from cases.plant import INSTANT
from cases.solving.arrays import Bundles, Floats, Ints, Mask, marked_between
from cases.solving.edits import slots_in
from cases.solving.mixing import levels
from cases.solving.timing import debts_lapse, lab_turns, releases, short_runs
from lp_stage.rules.variables import SlotModel
from lp_stage.solver.names import Places
from lp_stage.solver.program import Term, negated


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
    program.rows("transfers_on", between, [(1, model.was_on), (-1, model.next_on)], 0, 0, model.line_names)
    hours = np.maximum(frame.flows.hours, INSTANT)
    rates: list[Term] = [(1 / hours[1:], model.volume[:, 1:]), (-1 / hours[:-1], model.volume[:, :-1])]
    program.rows("transfers_rate", between[:, 1:-1], rates, 0, 0, model.line_names)


def line_limits_min_run(model: SlotModel) -> None:
    """R3: a run lasts its `min_run`, and at least the problem's shortest run."""
    could_start = model.could_be(model.next_on) & ~model.must_be(model.was_on)
    could_stop = model.could_be(model.was_on) & ~model.must_be(model.next_on)
    could_stop &= ~model.implied.any(axis=1, keepdims=True)
    lines, starts, stops, least = short_runs(model.problem, model.frame, could_start, could_stop)
    begun = np.where(starts < 0, model.program.one, model.next_on[lines, starts])
    before = np.where(starts < 0, model.program.zero, model.was_on[lines, starts])
    starts = np.maximum(starts, 0)
    # Where the events cannot be far enough apart, the row is on the binaries alone, which is tighter.
    timed = model.frame.latest[stops] - model.frame.earliest[starts] >= least - INSTANT
    ended: list[Term] = [(least, begun), (-least, before), (-least, model.next_on[lines, stops])]
    terms: list[Term] = [*ended, (-1.0 * timed, model.time[stops]), (1.0 * timed, model.time[starts])]
    labels = Places(model.line_names, np.column_stack([lines, starts, stops]))
    model.program.rows("line_limits_min_run", np.ones(len(stops), dtype=bool), terms, upper=0, labels=labels)


def one_at_a_time(model: SlotModel) -> None:
    """R7: a port feeds one line, and a node draws from one tank."""
    frame, program, groups = model.frame, model.program, Bundles(model.problem.exclusive)
    labels, lines = np.arange(1, len(groups.lists) + 1)[:, None], groups.members
    numbers = program.rows("one_at_a_time", groups.count(frame.flowing) > 1, [], upper=1, labels=labels, sized=False)
    share_of_slot = frame.pooled[lines] * model.pace(lines) / np.maximum(model.open_hours(groups)[groups.owner], 1e-9)
    program.add(numbers[groups.owner], 1, model.on[lines])
    program.add(numbers[groups.owner], share_of_slot, model.volume[lines])


def line_limits_min_volume(model: SlotModel) -> None:
    """R3: a run carries its `min_volume`. What it has carried so far is counted up to that."""
    problem, frame, program = model.problem, model.frame, model.program
    if not len(lines := np.flatnonzero((problem.min_volume > 0) & ~frame.pooled.any(axis=1))):
        return
    least, names = problem.min_volume[lines, None], [model.line_names[line] for line in lines]
    so_far = program.variables("run_volume", frame.may[lines].shape, upper=least * frame.may[lines], labels=names)
    owed = np.array([[problem.links[line].line.volume_owed] for line in lines])
    opening = problem.under_way[lines, None] * np.maximum(least - owed, 0.0)
    before = np.hstack([program.variables("run_opening", least.shape, opening, opening, labels=names), so_far[:, :-1]])
    grown: list[Term] = [(1, so_far), (-1, before), (-1, model.volume[lines])]
    program.rows("line_limits_run_volume", frame.may[lines], grown, upper=0, labels=names)
    program.rows(
        "line_limits_run_off", frame.free[lines], [(1, so_far), (-least, model.on[lines])], upper=0, labels=names
    )
    could_stop = model.could_be(model.was_on[lines, :-1]) & ~frame.must[lines] & ~debts_lapse(problem, frame)[lines]
    terms: list[Term] = [(1, before), (-least, model.was_on[lines, :-1]), (least, model.on[lines])]
    terms += model.slack_each("min_volume", could_stop, list(lines[:, None]), names)
    program.rows("line_limits_min_volume", could_stop, terms, lower=0, labels=names)


def level_recovery(model: SlotModel) -> None:
    """R8: a tank that opens outside its limits ends each slot inside them, or no further out than it began."""
    frame, program = model.frame, model.program
    for each in (each for each in model.problem.recoveries if not frame.pooled[each.lines].any()):
        name, gap = (each.rule, each.label[0]), each.sign * (each.amount - each.opening)
        held = np.array([model.level[tank] for tank in each.tanks])
        moving = np.asarray(frame.may[each.lines].any(axis=0)) & ~frame.frozen
        terms: list[Term] = [(each.sign, held[:, 1:]), *model.slack_each(name, moving[None], [each.lines])]
        if each.stands:
            for line in each.lines:
                program.rows(name, frame.may[line] & moving, [*terms, (-gap, model.on[line])], each.sign * each.opening)
            continue
        # Where lines flow both ways at once, the present flows say which of the two it is.
        known = sum(levels(model.problem, frame.flows)[tank][1:] for tank in each.tanks)
        is_inside = each.sign * (known - each.amount) > -model.problem.trace
        if model.penalty is None and not frame.flows.volume.any():
            # A MILP that starts from no flows has a binary for it.
            inside = program.variables((f"{each.rule}_inside", name[1]), moving.shape, upper=moving, integer=True)
            room = gap + sum(model.problem.room[tank] for tank in each.tanks)
            program.rows(name, moving, [*terms, (-gap, inside)], each.sign * each.opening)
            program.rows(name, moving, [*terms, (-each.sign, held[:, :-1]), (room, inside)], 0)
            continue
        program.rows(
            name, moving, [*terms, (-each.sign * ~is_inside, held[:, :-1])], each.sign * each.amount * is_inside
        )


def needs(model: SlotModel) -> None:
    """R15, R16 and R23: some lines are in use only while one of some others is."""
    frame = model.frame
    for need in model.problem.needs:
        decided = ~frame.pooled[np.append(need.lines, need.others)].any(axis=0)
        terms: list[Term] = [(1, model.on[need.lines]), (-1, model.on[need.others][:, None])]
        names = [model.line_names[line] for line in need.lines]
        model.program.rows(need.rule, frame.may[need.lines] & decided, terms, upper=0, labels=names)


def duties(model: SlotModel) -> None:
    """R5 and R14: one of some lines is in use. Where there is only one, the frame says so."""
    for duty in (duty for duty in model.problem.duties if not duty.is_pin):
        program, uses = model.program, model.on[duty.lines]
        decided = ~np.asarray(model.frame.pooled[duty.lines].any(axis=0))
        is_due = np.full(model.frame.slots + 1, program.one)
        if duty.after is not None:
            is_due = program.variables((f"{duty.rule}_due", *duty.label), is_due.shape, upper=1.0, sized=False)
            program.lower[is_due[0]] = duty.at_first
            begins: list[Term] = [(1, is_due[1:]), (-1, model.on[duty.after])]
            program.rows((f"{duty.rule}_begins", *duty.label), model.frame.may[duty.after], begins, lower=0)
            stays: list[Term] = [(1, is_due[1:]), (-1, is_due[:-1]), (1, uses)]
            program.rows((f"{duty.rule}_stays", *duty.label), decided, stays, lower=0)
        where = duty.periods[model.frame.period] & decided
        program.rows((f"{duty.rule}_in_use", *duty.label), where, [(1, uses), (-1, is_due[:-1])], lower=0)


def run_limits(model: SlotModel) -> None:
    """R18: at most so many runs reach into a span. One too many weighs like a batch."""
    program, batch = model.program, model.problem.typical_volume
    for limit in model.problem.run_limits:
        during, names = (
            slots_in(model.frame.flows.times, (limit.start, limit.end)),
            [model.line_names[k] for k in limit.lines],
        )
        on = model.on[limit.lines][:, during]
        before = np.column_stack([np.where(limit.counted, program.one, program.zero), on])[:, :-1]
        certain, possible = model.must_be(on) & ~model.could_be(before), model.could_be(on) & ~model.must_be(before)
        starts = program.variables(("starts", *limit.label), on.shape, certain, possible, labels=names, sized=False)
        terms: list[Term] = [(1, starts), (-1, on), (1, before)]
        program.rows((f"{limit.rule}_start", *limit.label), possible & ~certain, terms, lower=0, labels=names)
        spare, most = model.slack(("runs", *limit.label), limit.lines, during), limit.most - int(limit.counted.sum())
        program.row((f"{limit.rule}_runs", *limit.label), [(batch, starts), *negated(spare)], upper=batch * most)


class TankUse:
    """By tank and slot, whether it receives, and whether it sends on a line that is not `running`.

    It covers the tanks that have such a line.
    """

    def __init__(self, model: SlotModel) -> None:
        problem, plant = model.problem, model.problem.plant
        self.tanks = tanks = [tank for tank, gauged in problem.gauged.items() if len(gauged)]
        self.first_release = np.array([plant.first_release(tank) for tank in tanks], dtype=float)[:, None]
        self.waits = [(plant.product(tank).settle, plant.product(tank).analysis) for tank in tanks]
        into, gauged = Bundles([problem.into[tank] for tank in tanks]), Bundles([problem.gauged[t] for t in tanks])
        # One binary settles both, unless a release depends on them too.
        waits = np.array([any(each) for each in self.waits], dtype=bool)[:, None] | (self.first_release > 0)
        is_unsplit = np.array([not problem.case.tanks[tank].split for tank in tanks], dtype=bool)
        self.receives = self._any_of(
            model, "receives", into, np.zeros_like(is_unsplit), waits | gauged.any(model.implied)
        )
        self.sends = self._any_of(model, "sends", gauged, is_unsplit, waits)

    def _any_of(self, model: SlotModel, name: str, lines: Bundles, exclusive: Mask, is_whole: Mask) -> Ints:
        frame, program, implied = model.frame, model.program, lines.any(model.implied)
        is_one_line = np.array([len(each) == 1 for each in lines.lists], dtype=bool) & ~implied.any(axis=1)
        must, may = (lines.any(on) & ~is_one_line[:, None] for on in (frame.must, frame.may))
        used = program.variables(
            name, must.shape, must, may, integer=implied & is_whole, labels=self.tanks, sized=False
        )
        on, owner = model.on[lines.members], lines.owner
        used[is_one_line] = on[is_one_line[owner]]
        model.followers.append(used)
        if frame.free.any():
            together = lines.any(frame.free) & (exclusive & ~is_one_line)[:, None]
            program.add(program.rows(name, together, [(-1, used)], upper=0, labels=self.tanks)[owner], 1, on)
            each = frame.free[lines.members] & ~(exclusive | is_one_line)[owner, None]
            labels = [model.line_names[line] for line in lines.members]
            program.rows(name, each, [(1, on), (-1, used[owner])], upper=0, labels=labels)
        return used


def standing_gauge(model: SlotModel, use: TankUse) -> None:
    """R9: a tank does not send while it receives."""
    where = model.could_be(use.receives) & model.could_be(use.sends)
    model.program.rows("standing_gauge", where, [(1, use.receives), (1, use.sends)], upper=1, labels=use.tanks)


def standing_gauge_volumes(model: SlotModel, use: TankUse) -> None:
    """What R9 implies, and a fractional lineup would dodge: nothing passes straight through a tank within a slot."""
    problem, rows, free = model.problem, model.program.rows, model.frame.free
    for place, tank in enumerate(use.tanks if free.any() else ()):
        into, gauged, held = problem.into[tank], problem.gauged[tank], model.level[tank][:-1]
        if not (undecided := np.asarray(free[into].any(axis=0) & free[gauged].any(axis=0))).any():
            continue
        name, room = ("standing_gauge_volume", tank), min(problem.room[tank], problem.widest_switch)
        rows(name, undecided, [(1, held), (-1, model.volume[gauged])], lower=problem.case.tanks[tank].heel)
        rows(name, undecided, [(1, model.volume[gauged]), (-room, use.sends[place])], upper=0)
        if len(gauged) == len(problem.out_of[tank]):
            rows(name, undecided, [(1, held), (1, model.volume[into])], upper=problem.capacity[tank])
            rows(name, undecided, [(1, model.volume[into]), (-room, use.receives[place])], upper=0)


def release(model: SlotModel, use: TankUse) -> None:
    """R10: a tank sends only once it has settled and passed the lab."""
    rows, earliest, latest = model.program.rows, model.frame.earliest[:-1], model.frame.latest[:-1]
    could_send, first = model.could_be(use.sends), use.first_release
    rows("release_held", could_send & (latest < first - INSTANT), [(1, use.sends)], upper=0, labels=use.tanks)
    wait = np.minimum(first, latest) - earliest
    waited: list[Term] = [(1, model.time[:-1]), (-np.maximum(wait, 0), use.sends)]
    rows("release_first", could_send & (wait > INSTANT), waited, lower=earliest, labels=use.tanks)
    could_end, could_begin = model.could_be(use.receives), could_send
    could_end[:, :-1] &= ~model.must_be(use.receives[:, 1:])
    could_begin[:, 1:] &= ~model.must_be(use.sends[:, :-1])
    for waits in (waits for waits in dict.fromkeys(use.waits) if any(waits)):
        alike = np.array([each == waits for each in use.waits])[:, None]
        _release_after_receipts(model, use, use.tanks[use.waits.index(waits)], could_end & alike, could_begin)


def _release_after_receipts(model: SlotModel, use: TankUse, like: str, could_end: Mask, could_begin: Mask) -> None:
    """For the receipts that could end, in tanks that wait as long as the tank `like`."""
    plant, frame, rows = model.problem.plant, model.frame, model.program.rows
    product, earliest, latest = plant.product(like), frame.earliest[:-1], frame.latest[:-1]
    soonest, slowest = releases(plant, like, frame.earliest[1:]), releases(plant, like, frame.latest[1:])
    tank, receipt = np.nonzero(could_end)
    which, send = marked_between(could_begin, tank, receipt, np.searchsorted(earliest, slowest[receipt] - INSTANT))
    tank, receipt = tank[which], receipt[which]
    receives, sends = use.receives[tank, receipt], use.sends[tank, send]
    never = latest[send] < soonest[receipt] - INSTANT
    labels = Places(use.tanks, np.column_stack([tank, receipt, send]))
    rows("release_too_soon", never, [(1, receives), (1, sends)], upper=1, labels=labels)
    ended, begins = model.time[receipt + 1], model.time[send]
    opens, closes = lab_turns(plant, like, frame.earliest[receipt + 1], frame.flows.times[send])

    def when_both(rule: str, terms: list[Term], least: Floats | float, otherwise: Floats) -> None:
        relief = np.maximum(least - otherwise, 0.0)
        both = [(-relief, receives), (-relief, sends)]
        rows(rule, ~never & (relief > INSTANT), [*terms, *both], least - 2 * relief, labels=labels)

    delay = product.settle + product.analysis
    when_both("release", [(1, begins), (-1, ended)], delay, earliest[send] - frame.latest[receipt + 1])
    when_both("release_lab_opens", [(1, begins)], opens + product.analysis, earliest[send])
    when_both("release_lab_closes", [(-1, ended)], product.settle - closes, -frame.latest[receipt + 1])


def stop_is_free(model: SlotModel) -> Mask:
    """At the start of each slot, whether a run may end for nothing."""
    return model.problem.stop_is_free[:, model.frame.period]
