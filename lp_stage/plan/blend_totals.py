"""Quality for the plan, on the horizon's totals. By period, the LP would take minutes on a blend shop.

It knows specs, assays and shares. What flows while a spec is not in force may be the worst that there is.
"""

import numpy as np

from cases.solving.arrays import Floats, Ints, Mask
from cases.solving.margins import Margins
from cases.solving.sections import least_rates
from lp_stage.plan.buckets import BucketModel
from lp_stage.solver.program import Term, negated


class BlendTotals:
    """The tracers that each line carries in all. A mixer has a recipe of its streams for each line that it feeds."""

    def __init__(self, model: BucketModel, margins: Margins) -> None:
        self.model, self.margins = model, margins
        problem, program, tracking = model.fine, model.program, model.fine.tracking
        self.total = program.variables("total", (len(problem.links),))
        program.rows("total", np.ones(len(self.total), dtype=bool), [(1, self.total), (-1, model.volume.T)], 0, 0)
        self.carried: dict[int, Term] = {}
        """By tracer, with an axis before that to be summed."""
        self.balances: dict[str, Ints] = {}
        self.amounts: list[tuple[Ints, list[int], Ints]] = []
        """For each recipe: the feeds, the lines that take it, and the total of each feed in it."""
        for line, port in enumerate(link.port for link in problem.links):
            if port in tracking.stream:
                self.carried[line] = model.mean(tracking.stream[port], line).T, model.volume[line][:, None]
            elif port in tracking.carried:
                self.carried[line] = np.ones((1, 1)), self._within_span(port, self.total[line : line + 1])[None]
        for line in (line for line in self.carried if margins.binding[line].any()):
            port, limited = problem.links[line].port, margins.binding[line]
            worst = margins.stream[port].min(axis=1) if port in margins.stream else margins.span(port)[0]
            excused = (
                np.minimum(worst[limited], 0.0) * model.mean(np.where(tracking.in_force[limited], 0.0, 1.0), line).T
            )
            terms = [self._weighed(line, margins.forms[limited]), (-excused, model.volume[line][:, None])]
            program.rows("quality", limited[limited], [*terms, self._slack(limited[limited])], lower=0)
        for node in tracking.carried:
            self._balance(node)
        for tap in tracking.taps:
            terms = [(-1, self.total[tap.lines]), self._weighed(tap.feed.index, tracking.shares(tap))]
            program.rows("assays", np.ones(len(tap.lines), dtype=bool), terms, 0, 0)

    def usual(self, values: Floats) -> dict[int, Floats]:
        """The mean tracers that each blending node sends to each product."""
        plant, tracking, usual = self.model.fine.plant, self.model.fine.tracking, {}
        for node in tracking.carried:
            idle = tracking.typical[node] if tracking.by_origin else np.zeros(tracking.count)
            for link in plant.out_of[node]:
                alike = [k.index for k in plant.out_of[node] if plant.product(k.to) is plant.product(link.to)]
                total = values[self.total[alike]].sum()
                mean = sum(values[self.carried[line][1][0]] for line in alike) / max(total, 1e-300)
                is_used = total > 1e-7 * self.model.fine.typical_volume
                usual[link.index] = np.clip(mean if is_used else idle, tracking.low[node], tracking.high[node])
        return usual

    def _slack(self, where: Mask) -> Term:
        upper, cost = np.where(where, np.inf, 0), self.model.penalty or 0.0
        return 1.0, self.model.program.variables("slack", where.shape, upper=upper, profit=-cost)

    def _weighed(self, line: int, weights: Floats) -> Term:
        """For each row of weights, their sum over the tracers on a line."""
        coefficients, variables = np.asarray(self.carried[line][0]), self.carried[line][1]
        if self.model.fine.links[line].port in self.model.fine.tracking.stream:
            return coefficients @ weights.T, variables
        return weights.T, variables.T

    def _within_span(self, node: str, volume: Ints) -> Ints:
        """New variables for the tracers in a volume of the node's."""
        tracking, program = self.model.fine.tracking, self.model.program
        matter = tracking.carried[node]
        low = np.where(matter & (not tracking.by_origin), -np.inf, 0.0)
        tracers = program.variables("tracer", matter.shape, low, np.where(matter, np.inf, 0.0))
        if tracking.by_origin:
            program.row("quality_range", [(1, tracers), (-1, volume)], 0, 0)
        else:
            program.rows("quality_range", matter, [(1, tracers), (-tracking.low[node], volume)], lower=0)
            program.rows("quality_range", matter, [(1, tracers), (-tracking.high[node], volume)], upper=0)
        return tracers

    def _balance(self, node: str) -> None:
        model, margins, problem = self.model, self.margins, self.model.fine
        matter, feeds, lines = problem.tracking.carried[node], problem.into[node], problem.out_of[node]
        terms = [*(self.carried[line] for line in lines), *negated(self.carried[k] for k in feeds if k in self.carried)]
        opening, ports = np.zeros(len(matter)), {problem.links[feed].port for feed in feeds}
        if tank := problem.case.tanks.get(node):
            opening, limited = problem.tracking.opening[node] * tank.opening, margins.at_end[node]
            terms.append((1, left := self._within_span(node, model.level[node][-1:])))
            on_spec = [(margins.forms.T, left[:, None]), self._slack(limited)]
            model.program.rows("the_end", limited, on_spec, lower=0)
        elif len(lines) and ports and node not in problem.jetties and ports <= margins.steady.keys():
            self._recipes(node)
        self.balances[node] = model.program.rows("quality_balance", matter, terms, opening, opening)

    def _recipes(self, mixer: str) -> None:
        """One for each kind of destination, made of the streams that reach the mixer."""
        problem, program, margins = self.model.fine, self.model.program, self.margins
        kinds: dict[object, list[int]] = {}
        for link in problem.plant.out_of[mixer]:
            kind = id(problem.plant.product(link.to)), margins.on_line[link.index].tobytes(), link.line.shares
            kinds.setdefault(kind, []).append(link.index)
        feeds = problem.into[mixer]
        amounts = program.variables(f"recipe({mixer})", (len(kinds), len(feeds)))
        every = np.ones(len(feeds), dtype=bool)
        program.rows("recipe", every, [(1, amounts), (-1, self.total[feeds])], 0, 0)
        best = np.array([margins.steady[problem.links[feed].port] for feed in feeds])
        for lines, recipe in zip(kinds.values(), amounts, strict=True):
            made, slowest = self.total[lines], least_rates(problem)[lines].min()
            program.row("recipe", [(1, recipe), (-1, made)], 0, 0)
            to = problem.links[lines[0]].to
            matter = margins.needed[mixer] & (margins.binding[lines[0]] | margins.needed.get(to, False))
            sent = [self._weighed(line, margins.forms[matter]) for line in lines]
            program.rows("recipe", matter[matter], [*sent, (-best[:, matter], recipe[:, None])], upper=0)
            program.rows(
                "recipe", every, [(slowest, recipe), (-problem.top[feeds].max(axis=1), made[:, None])], upper=0
            )
            for limit in problem.share_limits:
                if limit.while_on in (None, lines[0]) and np.array_equal(limit.lines, feeds):
                    part = np.isin(feeds, limit.part)
                    program.row("recipe", [(part - limit.least, recipe)], lower=0)
                    program.row("recipe", [(part - limit.most, recipe)], upper=0)
            self.amounts.append((feeds, lines, recipe))

    def keep_recipes_on_spec(self) -> None:
        """CP-SAT takes a recipe to meet the spec of a tank that only blenders fill, whatever that held before."""
        problem, margins, mixers = self.model.fine, self.margins, self.model.fine.physical.case.mixers
        for feeds, lines, recipe in self.amounts:
            tank = problem.links[lines[0]].to
            if tank in margins.at_end and all(link.port in mixers for link in problem.plant.into[tank]):
                best, limited = np.array([margins.steady[problem.links[k].port] for k in feeds]), margins.at_end[tank]
                self.model.program.rows("recipe", limited, [(best, recipe[:, None]), self._slack(limited)], lower=0)

    def drop_traces(self, values: Floats) -> bool:
        """Leave out each ingredient that is too small for its line's least rate. Returns whether there was one."""
        problem, found = self.model.fine, False
        for feeds, lines, recipe in self.amounts:
            shares = values[recipe] / max(values[recipe].sum(), 1e-300)
            least = problem.min_rate[feeds] / max(0.8 * problem.top[lines].max(), 1e-300)
            small = (shares > 1e-9) & (shares < least)
            self.model.program.upper[recipe[small & (shares < least / 2)]] = 0.0
            terms: list[Term] = [(1, recipe), (-1.01 * least, recipe[:, None]), self._slack(small)]
            self.model.program.rows("recipe", small & (shares >= least / 2), terms, lower=0)
            found |= bool(small.any())
        return found

    def recipes(self, values: Floats) -> dict[int, Floats]:
        """For each line from a mixer that has made anything, the share of each of the mixer's feeds."""
        trace = 1e-6 * self.model.fine.typical_volume
        made = [(lines, np.maximum(values[recipe], 0.0)) for _, lines, recipe in self.amounts]
        return {line: amounts / amounts.sum() for lines, amounts in made if amounts.sum() > trace for line in lines}
