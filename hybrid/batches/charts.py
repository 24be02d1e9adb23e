"""The charts that compare runs."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from markupsafe import Markup

from cases.measures import labels
from hybrid.batches.extras import solved_by_currency, states_measures
from hybrid.batches.runs import RunOutcome
from hybrid.report.page import chart, label

Chart = tuple[str, Markup]
"""A heading and a figure."""
NAVY, GREY = "#1f3a5f", "#9aa5b1"
_MOMENT = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d")
_PROFIT_AXIS = {"title": {"text": "Profit"}, "tickformat": ",.0f", "automargin": True}


def charts(outcomes: Sequence[RunOutcome], delivered: Sequence[Mapping[str, float]]) -> Iterator[Chart]:
    """Only runs with a valid schedule are drawn. Runs share a chart only if they share its currency or volume unit."""
    named = states_measures(outcomes)
    groups = [(f", {currency}" * named, solved) for currency, solved in solved_by_currency(outcomes).items()]
    for currency, solved in groups:
        yield from ((title + currency, figure) for title, figure in _profits(solved))
    by_unit: dict[str, dict[str, Mapping[str, float]]] = {}
    for outcome, own in zip(outcomes, delivered, strict=True):
        if own:
            by_unit.setdefault(labels(outcome.measures).volume, {})[_name(outcome)] = own
    for unit, volumes in by_unit.items():
        yield _stacked("Deliveries" + f", {unit}" * named, volumes, unit)
    for currency, solved in groups:
        title, figure = _searches(solved)
        yield title + currency, figure


def _profits(solved: Sequence[RunOutcome]) -> Iterator[Chart]:
    yield _profit_and_bound(solved)
    for path in solved[0].run.changes:
        if all(_lies_on_an_axis(outcome.run.changes[path]) for outcome in solved):
            yield _profit_against(path, solved)
    parts = {_name(outcome): outcome.parts for outcome in solved if outcome.parts}
    if len(parts) > 1:
        first = next(iter(parts.values()))
        changes = {
            run: {part: own.get(part, 0.0) - first.get(part, 0.0) for part in own | first} for run, own in parts.items()
        }
        yield _stacked("Profit by part, against the first run", changes, "Change in profit")


def _lies_on_an_axis(value: object) -> bool:
    """A number, or a moment such as a cargo's arrival."""
    return isinstance(value, int | float) or (isinstance(value, str) and bool(_MOMENT.fullmatch(value)))


def _profit_and_bound(solved: Sequence[RunOutcome]) -> Chart:
    points = {"y": [_name(outcome) for outcome in solved], "mode": "markers"}
    bounds, profits = [outcome.result["bound"] for outcome in solved], [outcome.profit for outcome in solved]
    data = [
        points | {"name": "bound", "x": bounds, "marker": {"color": GREY, "size": 14, "symbol": "diamond-open"}},
        points | {"name": "profit", "x": profits, "marker": {"color": NAVY, "size": 9}},
    ]
    return _chart("Profit and bound", data, xaxis=_PROFIT_AXIS, **_row_per_run(len(solved)))


def _profit_against(path: str, solved: Sequence[RunOutcome]) -> Chart:
    data = [
        {
            "name": label(case),
            "mode": "markers",
            "marker": {"size": 9},
            "x": [outcome.run.changes[path] for outcome in solved if outcome.run.case == case],
            "y": [outcome.profit for outcome in solved if outcome.run.case == case],
            "text": [_name(outcome) for outcome in solved if outcome.run.case == case],
        }
        for case in dict.fromkeys(outcome.run.case for outcome in solved)
    ]
    return _chart(f"Profit against {path}", data, xaxis={"title": {"text": label(path)}}, yaxis=_PROFIT_AXIS)


def _stacked(title: str, by_run: Mapping[str, Mapping[str, float]], unit: str) -> Chart:
    series = dict.fromkeys(name for amounts in by_run.values() for name, amount in amounts.items() if amount)
    bars = {"type": "bar", "orientation": "h", "y": list(by_run)}
    data = [bars | {"name": label(name), "x": [own.get(name, 0) for own in by_run.values()]} for name in series]
    axis = {"title": {"text": unit}, "tickformat": ",.2~f"}
    return _chart(title, data, barmode="relative", xaxis=axis, showlegend=True, **_row_per_run(len(by_run)))


def _searches(solved: Sequence[RunOutcome]) -> Chart:
    data = []
    for outcome in solved:
        seconds, profits = zip(*outcome.result["history"], (outcome.result["seconds"], outcome.profit), strict=True)
        data.append({"name": _name(outcome), "x": seconds, "y": profits, "mode": "lines", "line": {"shape": "hv"}})
    return _chart("Profit as each search went on", data, xaxis={"title": {"text": "Seconds"}}, yaxis=_PROFIT_AXIS)


def _chart(title: str, data: list[dict[str, Any]], **layout: Any) -> Chart:
    return title, chart(data, {"hoverlabel": {"namelength": -1}, **layout}) if data else Markup()


def _row_per_run(runs: int) -> dict[str, Any]:
    return {"height": 160 + 24 * runs, "yaxis": {"type": "category", "autorange": "reversed", "automargin": True}}


def _name(outcome: RunOutcome) -> str:
    return label(outcome.folder.name)
