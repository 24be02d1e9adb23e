"""The profit by part, and how the search closed in on the bound."""

from collections.abc import Mapping, Sequence

from markupsafe import Markup

from hybrid.report.page import Json, chart, number

History = Sequence[Sequence[float]]
"""Pairs of seconds and money."""

_MEANINGS = {
    "sales": "what the outlets pay",
    "stock": "the value of stock gained or lost",
    "purchases": "what the sources cost",
    "processing": "the nodes' cost per {volume} received",
    "lines": "the lines' cost per {volume} and per hour",
    "surcharges": "deliveries in peak hours",
    "transitions": "the cost of ending runs",
    "shortfall": "soft orders left below their min",
    "demurrage": "ships that end after they are due",
    "changeovers": "changes of user, service or mode",
    "premiums": "what the outlets pay or charge for quality",
    "safe_stock": "days on which a stock leaves its safe range",
}


def profit_by_part(parts: Mapping[str, float], volume_unit: str) -> Markup:
    shown = {part: value for part, value in parts.items() if round(value, 2)}
    meanings = {part: meaning.format(volume=volume_unit) for part, meaning in _MEANINGS.items()}
    values = [*shown.values(), sum(parts.values())]
    waterfall = {
        "type": "waterfall",
        "x": [*(part.replace("_", " ") for part in shown), "profit"],
        "y": values,
        "measure": ["relative"] * len(shown) + ["total"],
        "text": [number(value) for value in values],
        "textposition": "outside",
        "cliponaxis": False,
        "hovertext": [f"<b>{value:,.2f}</b><br>{meanings.get(part, part)}" for part, value in shown.items()]
        + [f"<b>{values[-1]:,.2f}</b>"],
        "hoverinfo": "text",
        "increasing": {"marker": {"color": "#2a9d6f"}},
        "decreasing": {"marker": {"color": "#e08a3c"}},
        "totals": {"marker": {"color": "#2b74bd"}},
        "connector": {"line": {"color": "#b9c3ce", "width": 1}},
    }
    # The figure of a cost that ends near zero hangs below the axis, so the names stand clear of it.
    return chart([waterfall], {"xaxis": {"fixedrange": True, "ticklabelstandoff": 16}, "yaxis": {"fixedrange": True}})


def search_progress(history: History, bound_history: History, bound: float | None) -> Markup:
    if not history:
        return Markup()
    last = max(point[0] for point in (*history, *bound_history))
    data = [_steps("best profit", history, last, {"color": "#2b74bd"})]
    if bounds := bound_history or ([] if bound is None else [(0.0, bound)]):
        data.append(_steps("bound", bounds, last, {"color": "#5b6876", "dash": "dash"}))
    layout = {
        "xaxis": {"title": {"text": "seconds"}, "rangemode": "tozero"},
        "showlegend": True,
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
    }
    return chart(data, layout)


def _steps(name: str, points: History, last: float, line: Json) -> Json:
    return {
        "name": name,
        "x": [*(seconds for seconds, _ in points), last],
        "y": [*(value for _, value in points), points[-1][1]],
        "mode": "lines+markers",
        "line": {"shape": "hv", **line},
        "marker": {"size": [5] * len(points) + [0], "line": {"width": 0}, "opacity": 1},
        "hovertemplate": f"<b>{name} %{{y:,.0f}}</b><br>after %{{x:.1f}} s<extra></extra>",
    }
