"""R12, and R13's last spec, as linear rows that never let an off-spec drop through, on any network.

Each limit has its own account of margin × volume. Where the true amount is bilinear, the account takes the worst
that it could be, so these rows refuse some valid schedules and must not be used for a bound. Likewise, a
premium on a blend that passes through a tank counts at the least that it could be.
"""

import numpy as np

from cases.solving.arrays import Floats, Ints
from cases.solving.problem import Problem
from cases.solving.specs import Limit
from cases.solving.tracking import Tracking
from lp_stage.quality.tracers import Quality, limit_name
from lp_stage.rules.variables import SlotModel
from lp_stage.solver.program import Term, negated


def safe_quality(model: SlotModel) -> None:
    tracking = model.problem.tracking
    if _heels_suffice(model.problem):
        quality = Quality(model)
        quality.safe_heels(tracking.product_tanks)
        quality.finish()
        return
    for limit in tracking.limits:
        _Account(model, limit).add_rows()
    for line in tracking.priced:
        model.program.profit[model.volume[line]] += tracking.premium_range(model.problem.links[line])[0]


def _heels_suffice(problem: Problem) -> bool:
    """Whether counting each heel as just on spec, which needs no more binaries, is safe and all that can be done."""
    tracking = problem.tracking
    if tracking.by_origin or tracking.tanks != tracking.product_tanks or not tracking.in_force.all():
        return False
    if any(_splits(problem, mixer) for mixer in tracking.mixers):
        return False
    for tank in tracking.tanks:
        for place in np.flatnonzero(tracking.carried[tank]):
            unlimited = any(tracking.limits[place] not in tracking.on_line[line] for line in problem.out_of[tank])
            # An account is exact for as long as a tank holds the best that can reach it.
            if unlimited or 0 < tracking.opening[tank][place] == tracking.high[tank][place]:
                return False
    return True


def _splits(problem: Problem, mixer: str) -> bool:
    return problem.plant.ports[mixer].split and len(problem.out_of[mixer]) > 1


def _least_margins(tracking: Tracking, limit: Limit) -> Floats:
    """Weights on the tracers that never overstate the margin, as far as the blending law is quadratic."""
    if tracking.is_linear(limit):
        return tracking.form(limit, np.zeros(0))[:, 0]
    pure = np.eye(tracking.count)
    margins = tracking.margin(limit, pure)
    halves = np.array([tracking.margin(limit, (pure + origin[:, None]) / 2) for origin in pure])
    sag = halves - (margins + margins[:, None]) / 2
    return np.asarray(margins + 2 * sag.min(axis=0))


class _Account:
    """One limit's margin on each line and in each tank. A node is `assured` in a slot if it is on spec throughout."""

    def __init__(self, model: SlotModel, limit: Limit) -> None:
        self.model, self.limit, self.problem = model, limit, model.problem
        self.tracking = tracking = model.problem.tracking
        self.weights = _least_margins(tracking, limit)
        self.label = limit_name(limit)
        self.most = np.where(model.frame.pooled, model.top * model.frame.longest, model.most * model.frame.flowing)
        self._sent: dict[int, Term] = {}
        self._assured: dict[str, Ints] = {}
        self._content: dict[str, Ints] = {}

    def add_rows(self) -> None:
        """Only what lies upstream of a spec gets rows, as each amount is first asked for."""
        model, tracking = self.model, self.tracking
        for line, limits in tracking.on_line.items():
            if self.limit in limits:
                self._line_spec(line)
        for tank, limits in tracking.at_end.items():
            if self.limit in limits:
                held: Term = (1.0, self._tank(tank)[-1:]) if tank in tracking.carried else self._unblended(tank)
                model.program.row(f"the_end({tank},{self.label})", [held], lower=0)

    def _unblended(self, tank: str) -> Term:
        return self.weights @ self.tracking.stream[tank][:, -1], self.model.level[tank][-1:]

    def _range(self, node: str) -> tuple[float, float]:
        """The worst and the best margin that can reach a blending node."""
        tracking = self.tracking
        if tracking.by_origin:
            margins = self.weights[tracking.high[node] > 0]
            return float(margins.min()), float(margins.max())
        return float(self.weights @ tracking.low[node]), float(self.weights @ tracking.high[node])

    def _is_pooled(self, port: str) -> bool:
        """Whether what this port sends on one line is a share of a blend, which is bilinear."""
        return port in self.tracking.tanks or (port in self.tracking.mixers and _splits(self.problem, port))

    def _line_spec(self, line: int) -> None:
        model, port = self.model, self.problem.links[line].port
        name, where = f"quality({model.line_names[line]},{self.label})", model.frame.flowing[line]
        where = where & self.tracking.holds([self.limit], model.frame.period)[0]
        if self._is_pooled(port):
            model.program.rows(name, where, [(1, model.volume[line]), (-self.most[line], self._assure(port))], upper=0)
        else:
            model.program.rows(name, where, [self._on_line(line)], lower=0)

    def _on_line(self, line: int) -> Term:
        """The least that a line carries."""
        model, port = self.model, self.problem.links[line].port
        program, volume = model.program, model.volume[line]
        if port not in self.tracking.carried:
            return self.weights @ self.tracking.stream[port][:, model.frame.period], volume
        low, high = self._range(port)
        if low >= 0 and self._is_pooled(port):
            return low, volume
        if line in self._sent:
            return self._sent[line]
        most, name = self.most[line], f"margin({model.line_names[line]},{self.label})"
        if self._is_pooled(port):
            sent = program.variables(name, most.shape, low * most, 0.0)
            self._sent[line] = 1.0, sent
            program.rows(name, most > 0, [(1, sent), (-low, volume), (low * most, self._assure(port))], upper=0)
            return self._sent[line]
        lines = self.problem.out_of[port]
        for each in lines.tolist():
            most, name = self.most[each], f"margin({model.line_names[each]},{self.label})"
            sent = program.variables(name, most.shape, min(low, 0) * most, max(high, 0) * most)
            program.rows(f"{name}_least", most > 0, [(1, sent), (-low, model.volume[each])], lower=0)
            program.rows(f"{name}_most", most > 0, [(1, sent), (-high, model.volume[each])], upper=0)
            self._sent[each] = 1.0, sent
        balance = [*(self._sent[each] for each in lines), *negated(self._received(port))]
        program.rows(f"quality_balance({port},{self.label})", model.everywhere, balance, upper=0)
        return self._sent[line]

    def _received(self, node: str) -> list[Term]:
        """A port that nothing can reach has no tracers, and sends nothing."""
        known = self.tracking.stream.keys() | self.tracking.carried.keys()
        return [self._on_line(link.index) for link in self.problem.plant.into[node] if link.port in known]

    def _assure(self, node: str) -> Ints:
        if node in self._assured:
            return self._assured[node]
        name = f"assured({node},{self.label})"
        sends = self.most[self.problem.out_of[node]].any(axis=0)
        assured = self._assured[node] = self.model.program.variables(name, sends.shape, upper=sends, integer=True)
        if node in self.tracking.mixers:
            self._receives_on_spec(name, node, [assured])
        else:
            self._tank(node)
        return assured

    def _receives_on_spec(self, name: str, node: str, when: list[Ints]) -> None:
        relief = max(-self._range(node)[0], 0) * self.most[self.problem.into[node]].sum(axis=0)
        terms = [*self._received(node), *((-relief, binary) for binary in when)]
        self.model.program.rows(name, relief > 0, terms, lower=-relief * len(when))

    def _tank(self, tank: str) -> Ints:
        """What a tank holds at each event.

        What it sends is taken out at the best margin that it could hold. Or else the account starts afresh: just on
        spec if the tank and what it receives are, and otherwise at the worst margin.
        """
        if tank in self._content:
            return self._content[tank]
        model, data, label = self.model, self.problem.case.tanks[tank], f"({tank},{self.label})"
        program, out, (low, high) = model.program, self.problem.out_of[tank], self._range(tank)
        capacity = self.problem.capacity[tank]
        deficit, surplus = max(-low, 0) * capacity, max(high, 0) * capacity
        least, most = np.full(model.frame.slots + 1, -deficit), np.full(model.frame.slots + 1, surplus)
        least[0] = most[0] = self.weights @ self.tracking.opening[tank] * data.opening
        held = self._content[tank] = program.variables(f"margin{label}", least.shape, least, most)
        before, after, assured = held[:-1], held[1:], self._assure(tank)
        sends = model.could_be(assured)
        afresh = program.variables(f"afresh{label}", sends.shape, upper=sends, integer=True)

        passing = np.minimum(self.most[self.problem.into[tank]].sum(axis=0), self.most[out].sum(axis=0) + capacity)
        relief = (max(high, 0) - min(low, 0)) * (passing + capacity)
        change = [(1, after), (-1, before), *negated(self._received(tank)), (high, model.volume[out])]
        program.rows(f"quality_balance{label}", model.everywhere, [*change, (-relief, afresh)], upper=0)
        program.rows(f"quality_heel{label}", sends, [(1, after), (surplus, afresh)], upper=surplus)
        worst = [(1, after), (-low, model.level[tank][1:]), (-deficit, assured), (deficit + surplus, afresh)]
        program.rows(f"quality_worst{label}", sends, worst, upper=deficit + surplus)
        self._receives_on_spec(f"quality_receipt{label}", tank, [assured, afresh])
        for side, content in ("before", before), ("after", after):
            program.rows(f"quality_{side}{label}", sends, [(1, content), (-deficit, assured)], lower=-deficit)
        return held
