"""How a result is put into words, the same in the terminal and in the files."""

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


def notes(result: Result) -> list[str]:
    """The warning on a best effort, the headline and the explanation."""
    warning = [BEST_EFFORT] if result.schedule is None and result.best_effort is not None else []
    return [*warning, headline(result), *(result.explanation.lines() if result.explanation else [])]
