"""The LP stage for people who know Pyomo: a schedule's model, and the schedule of a solved model."""

from collections.abc import Sequence
from typing import Any

from cases.model import Case
from cases.plant import Plant
from cases.solving.budget import Budget
from cases.solving.grid import Flows
from cases.solving.problem import Problem
from cases.validation import validate
from hybrid.options import Options
from hybrid.schedule.model import Schedule, ScheduleError
from hybrid.schedule.rebase import rebase
from hybrid.schedule.replay import replay
from hybrid.schedule.verdict import BrokenRule, Verdict
from hybrid.search.transfers import to_flows, to_transfers
from lp_stage.pyomo.stage import LineupLp

_MIXING_RULES = {"R12", "R13"}
_MOST_NAMED = 5


def lp_model(case: Case, schedule: Schedule) -> Any:
    """The Pyomo `ConcreteModel` of this schedule's lineup, loaded with its times and volumes.

    `model.profit` is the objective, and `model.volume["FROM -> TO", slot]` are the volumes. Raises `ScheduleError` if
    the lineup breaks a rule that no times and volumes could mend.
    """
    validate(case)
    schedule = rebase(schedule, case)
    verdict = replay(plant := Plant(case), Schedule(schedule.transfers))
    problem = Problem(plant, min([Options().shortest_run, *(max(run.end - run.start, 0.0) for run in schedule.runs())]))
    lineup = LineupLp(problem, to_flows(problem, schedule))
    misplaced = tuple(fault for fault in verdict.broken if fault.rule in ("R1", "R2"))
    if misplaced or (verdict.broken and lineup.is_contradictory):
        raise ScheduleError(_listed("no times and volumes can make this lineup valid", misplaced or verdict.broken))
    model = lineup.model()
    model._lineup_lp = lineup
    return model


def lp_schedule(model: Any) -> Schedule:
    """The valid schedule that a solved `lp_model` holds. If there is none, `ScheduleError` says why.

    The model's mixing is a tangent. Where the solution misses a spec under exact mixing, a copy of the model is solved
    again about it, with the caller's constraints and objective, until it does not.
    """
    lineup = getattr(model, "_lineup_lp", None)
    if not isinstance(lineup, LineupLp):
        raise ScheduleError("lp_schedule needs a model that hybrid.lp_model has made")
    schedule, verdict = _replayed(lineup.problem, lineup.flows(model))
    if verdict.valid and not (unmet := lineup.unmet(model)):
        return schedule
    if verdict.valid:
        raise ScheduleError(_listed("the model's values break its own limits; was it solved, and feasible?", unmet))
    if any(fault.rule not in _MIXING_RULES for fault in verdict.broken):
        raise ScheduleError(_listed("the model's values break rules; was it solved, and feasible?", verdict.broken))
    reason = "the solution misses under exact mixing, and no exact one was found near it within the model's constraints"
    try:
        exact = lineup.made_exact(model, Budget())
    except ValueError as error:  # Pyomo's word on a model that is not linear, or has no one objective.
        raise ScheduleError(_listed(f"{reason} ({error})", verdict.broken)) from error
    if exact is not None and (mended := _replayed(lineup.problem, exact))[1].valid:
        return mended[0]
    raise ScheduleError(_listed(reason, verdict.broken))


def _replayed(problem: Problem, flows: Flows) -> tuple[Schedule, Verdict]:
    transfers = to_transfers(problem, flows)
    verdict = replay(problem.physical, Schedule(transfers))
    return Schedule(transfers, verdict.profit, problem.physical.as_written), verdict


def _listed(reason: str, broken: Sequence[BrokenRule | str]) -> str:
    more = [f"and {len(broken) - _MOST_NAMED} more"] if len(broken) > _MOST_NAMED else []
    return "\n  ".join([reason, *map(str, broken[:_MOST_NAMED]), *more])
