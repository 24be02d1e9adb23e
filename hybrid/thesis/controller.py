"""The local-branching controller of Fischetti and Lodi, as chapter 5 of the thesis describes it."""

import math
from collections.abc import Callable
from enum import Enum

from attrs import evolve, frozen

from cases.solving.cuts import Cut
from lp_stage.stage import Candidate


class Outcome(Enum):
    OPTIMAL = "a better solution, proven the best in the neighbourhood"
    EXHAUSTED = "proof that the neighbourhood holds no better solution"
    IMPROVED = "a better solution, with no proof"
    NOTHING = "no better solution, and no proof"


@frozen(eq=False)
class Node:
    """One search: within `cut`, outside what the `standing` cuts exclude, for a solution better than the reference.

    If `first`, any solution will do, better or not.
    """

    reference: Candidate
    cut: Cut
    standing: tuple[Cut, ...]
    first: bool


@frozen(eq=False)
class Answer:
    """`complete` says that the whole neighbourhood was searched: no variable fixed, and no limit reached."""

    candidate: Candidate | None
    complete: bool = False

    @property
    def outcome(self) -> Outcome:
        if self.candidate is None:
            return Outcome.EXHAUSTED if self.complete else Outcome.NOTHING
        return Outcome.OPTIMAL if self.complete else Outcome.IMPROVED


def local_branching(
    start: Candidate,
    search: Callable[[Node], Answer],
    *,
    k: int,
    diversifications: int,
    asymmetric: bool = False,
    refine: Callable[[Candidate], Candidate] = lambda candidate: candidate,
    stopped: Callable[[], bool] = lambda: False,
) -> tuple[Cut, ...]:
    """Search from `start` until `stopped`, or until more strong diversifications are due than are allowed.

    `search` keeps the best solution, since the reference may get worse. Returns the cuts that exclude what has been
    searched to the end.
    """
    # A swap counts twice in a symmetric cut and once in an asymmetric one.
    k = math.ceil(k / 2) if asymmetric else k
    reference, radius, step = start, k, math.ceil(k / 2)
    standing: list[Cut] = []
    diversify, first, strong = False, False, 0
    while strong <= diversifications and not stopped():
        cut = Cut(reference.flows, most=radius, asymmetric=asymmetric)
        answer = search(Node(reference, cut, tuple(standing), first))
        if answer.complete:
            standing.append(evolve(cut, least=radius + 1, most=None))
        elif (answer.candidate is not None and not first) or (answer.candidate is None and diversify):
            # The tabu cut is symmetric whatever the others are, so that it excludes the reference alone.
            standing.append(Cut(reference.flows, least=1))
        if answer.candidate is not None:
            reference = answer.candidate if answer.complete else refine(answer.candidate)
            radius, diversify, first = k, False, False
            continue
        if diversify:
            strong, first = strong + 1, True
        radius = radius + step if answer.complete or diversify else max(radius - step, 1)
        diversify = True
    return tuple(standing)
