"""The cuts of each step: Δ(x, x̄) ≤ k around the centre, and those that exclude what has been searched already.

Δ counts flips of runs. A cut is a row in the CP-SAT model or the MILP.
"""

import math
from collections import deque

from attrs import evolve

from cases.solving.cuts import Cut, flips_of_runs
from cases.solving.grid import Flows
from hybrid.search.improvement.neighbourhoods.interface import Move, Step
from hybrid.search.improvement.operators import Operator
from hybrid.search.settings import Branching

_MOST_KEPT = 40


class LocalBranching:
    def __init__(self, k: int, asymmetric: bool, settings: Branching, max_changes: int | None = None) -> None:
        self._k, self._asymmetric, self._settings = k, asymmetric, settings
        self._widest = math.inf if max_changes is None else max(2 * max_changes, 1)
        """A run that moves, or goes to another line, flips twice."""
        self._reversed: deque[tuple[Operator, Cut]] = deque(maxlen=_MOST_KEPT)
        self._tabu: deque[Cut] = deque(maxlen=_MOST_KEPT)

    def cuts(self, centre: Flows, operator: Operator, shake: bool) -> tuple[Cut, ...]:
        """The first is the neighbourhood's own. To `shake` is to rule out the centre and all that is close to it."""
        first_radius = self._settings.radius_per_k * self._k
        if shake:
            least, most = (math.ceil(share * first_radius) for share in self._settings.shake_radii)
            return (Cut(centre, least, most, by_runs=True),)
        # A swap counts twice in a symmetric cut and once in an asymmetric one.
        radius = int(min(max(round(first_radius * operator.scale), 2) // (1 + self._asymmetric), self._widest))
        # CP-SAT cannot move events, so it must change a run to give the LP anything new.
        ball = Cut(centre, int(operator.neighbourhood.stage == "cp"), radius, self._asymmetric, by_runs=True)
        holding = [cut for owner, cut in self._reversed if owner is operator and not flips_of_runs(cut.centre, centre)]
        return ball, *holding, *(cut for cut in self._tabu if flips_of_runs(cut.centre, centre))

    def learn(self, operator: Operator, step: Step, move: Move) -> None:
        """After a step with no gain, bar the lineup that the LP refuted, or reverse a cut searched to its end."""
        if not step.cuts or step.cutoff is None:
            return
        if move.proposed is not None:
            self._tabu.append(Cut(move.proposed, least=1, by_runs=True))
        elif move.finished and move.window is not None:
            ball = step.cuts[0]
            self._reversed.append(
                (operator, evolve(ball, least=(ball.most or 0) + 1, most=None, lines=move.free, during=move.window))
            )
