"""How a result is put into words, the same in the terminal and in the files."""

from cases.model import Measures
from hybrid.amounts import with_currency
from hybrid.result import Result, Status, Stop

BEST_EFFORT = "BEST EFFORT, NOT VALID: this schedule breaks rules, and must not be run as it stands."

_STATUS = {
    Status.OPTIMAL: "a valid schedule, and none earns more",
    Status.FEASIBLE: "a valid schedule",
    Status.INFEASIBLE: "proven impossible, no schedule can meet the rules",
    Status.NOT_FOUND: "no schedule was found, though one may exist",
}
_STOP = {
    Stop.PROVEN: "the answer was proven",
    Stop.GAP: "the gap that was asked for was proven",
    Stop.NO_IMPROVEMENT: "the search stopped improving",
    Stop.TIME_LIMIT: "the time limit was reached",
    Stop.WORK_LIMIT: "the work limit was reached",
    Stop.CANCELLED: "it was cancelled",
}


def headline(result: Result) -> str:
    return (
        f"Status {result.status}: {_STATUS[result.status]}. "
        f"Stopped after {result.seconds:.1f} s because {_STOP[result.stop]}."
    )


def steadiness_lines(result: Result, measures: Measures) -> list[str]:
    """What steadiness cost, if the last stage ran."""
    if (done := result.steadying) is None or result.profit is None:
        return []
    counts = f"Runs {done.runs}, changes of rate {done.rate_changes}"
    if (done.runs, done.rate_changes) != (done.runs_before, done.rate_changes_before):
        counts += f", from {done.runs_before} and {done.rate_changes_before}"
    share = done.cost / max(abs(result.profit + done.cost), 1e-9)
    cost = (
        f"{with_currency(f'{done.cost:,.2f}', measures)}, or {share:.2%} of the profit"
        if done.cost >= 0.005
        else "nothing"
    )
    return [f"{counts}. Steadiness cost {cost}."]


def notes(result: Result) -> list[str]:
    """The warning on a best effort, the headline and the explanation."""
    warning = [BEST_EFFORT] if result.schedule is None and result.best_effort is not None else []
    if result.unmet_constraints:
        warning.append(f"The added constraints do not hold in this schedule: {'; '.join(result.unmet_constraints)}.")
    return [*warning, headline(result), *(result.explanation.lines() if result.explanation else [])]
