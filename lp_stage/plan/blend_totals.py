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
    """The margin that each line carries in all. A mixer has a recipe of its streams for each line that it feeds."""

    def __init__(self, model: BucketModel, margins: Margins) -> None:
        self.model, self.margins = model, margins
        problem, program = model.fine, model.program
        count, lines = len(problem.tracking.limits), len(problem.links)
        self.total = program.variables("total", (lines,))
        program.rows("total", np.ones(lines, dtype=bool), [(1, self.total), (-1, model.volume.T)], 0, 0)
        self.carried: dict[int, Ints] = {}
        self.balances: dict[str, Ints] = {}
        self.amounts: list[tuple[Ints, list[int], Ints]] = []
        """For each recipe: the feeds, the lines that take it, and the total of each feed in it."""
        for link in problem.links:
            if link.port in margins.balanced or link.port in margins.stream:
                self.carried[link.index] = program.variables(f"margin({link.name})", (count,), -np.inf)
        for line, carried in self.carried.items():
            port, limited = problem.links[line].port, margins.binding[line]
            if port in margins.stream:
                self._stream(line, margins.stream[port], carried)
            else:
                self._within_span(port, carried, self.total[line : line + 1])
            worst = margins.stream[port].min(axis=1, initial=0.0) if port in margins.stream else margins.span(port)[0]
            excused = np.minimum(worst, 0.0) * model.mean(1.0 - problem.tracking.in_force, line).T
            terms: list[Term] = [(1, carried), (-excused, model.volume[line][:, None]), self._slack(limited)]
            program.rows("quality", limited, terms, lower=0)
        for node in margins.balanced:
            self._balance(node)
        for tap in problem.tracking.taps:
            scales = np.array([problem.tracking.scale[limit] for limit in tap.limits])
            shares = self.carried[tap.feed.index][[problem.tracking.limits.index(limit) for limit in tap.limits]]
            program.rows("assays", scales > 0, [(1, self.total[tap.lines]), (-scales, shares)], 0, 0)

    def usual(self, values: Floats) -> dict[int, Floats]:
        """The mean margins that each blending node sends to each product."""
        plant, usual = self.model.fine.plant, {}
        for node in self.margins.balanced:
            for link in plant.out_of[node]:
                alike = [k.index for k in plant.out_of[node] if plant.product(k.to) is plant.product(link.to)]
                total = values[self.total[alike]].sum()
                low, high = self.margins.span(node)
                mean = sum(values[self.carried[line]] for line in alike) / max(total, 1e-300)
                usual[link.index] = np.clip(mean if total > 1e-7 * self.model.fine.typical_volume else 0, low, high)
        return usual

    def _slack(self, where: Mask) -> Term:
        upper, cost = np.where(where, np.inf, 0), self.model.penalty or 0.0
        return 1.0, self.model.program.variables("slack", where.shape, upper=upper, profit=-cost)

    def _stream(self, line: int, margins: Floats, carried: Ints) -> None:
        terms: list[Term] = [(1, carried), (-self.model.mean(margins, line).T, self.model.volume[line][:, None])]
        self.model.program.rows("quality_stream", np.ones(len(carried), dtype=bool), terms, 0, 0)

    def _within_span(self, node: str, carried: Ints, volume: Ints) -> None:
        (low, high), every = self.margins.span(node), np.ones(len(carried), dtype=bool)
        self.model.program.rows("quality_range", every, [(1, carried), (-low, volume)], lower=0)
        self.model.program.rows("quality_range", every, [(1, carried), (-high, volume)], upper=0)

    def _balance(self, node: str) -> None:
        model, margins, problem = self.model, self.margins, self.model.fine
        needed, feeds, lines = margins.balanced[node], problem.into[node], problem.out_of[node]
        terms: list[Term] = [(1, self.carried[line]) for line in lines]
        terms += negated((1, self.carried[line]) for line in feeds if line in self.carried)
        opening = np.zeros(len(needed))
        if tank := problem.case.tanks.get(node):
            opening = margins.of(problem.tracking.opening[node]) * tank.opening
            left = model.program.variables(f"margin({node})", needed.shape, -np.inf)
            self._within_span(node, left, model.level[node][-1:])
            short = self._slack(margins.at_end[node])
            model.program.rows("the_end", margins.at_end[node], [(1, left), short], lower=0)
            terms.append((1, left))
        elif (
            len(lines)
            and node not in problem.jetties
            and len(feeds)
            and all(problem.links[feed].port in margins.steady for feed in feeds)
        ):
            self._recipes(node)
        self.balances[node] = model.program.rows("quality_balance", needed, terms, opening, opening)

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
            program.rows(
                "recipe",
                margins.balanced[mixer],
                [*((1, self.carried[k]) for k in lines), (-best, recipe[:, None])],
                upper=0,
            )
            program.rows(
                "recipe", every, [(slowest, recipe), (-problem.top[feeds].max(axis=1), made[:, None])], upper=0
            )
            for limit in problem.share_limits:
                if limit.while_on in (None, lines[0]) and np.array_equal(limit.lines, feeds):
                    part = np.isin(feeds, limit.part)
                    program.row("recipe", [(part - limit.least, recipe)], lower=0)
                    program.row("recipe", [(part - limit.most, recipe)], upper=0)
            self.amounts.append((feeds, lines, recipe))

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
