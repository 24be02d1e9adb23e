"""Changes to a case's data that must not change its best profit, or only scale it."""

import re
from datetime import date, timedelta

_SIZES = {"rate", "min_rate", "max_rate", "capacity", "heel", "volume", "final_stock", "switch_cost", "hourly_cost"}
_MONEY = {"price", "cost", "hourly_cost", "switch_cost", "shortfall_cost", "stock_value"}
_NAMES = re.compile(r"\b(?:(?:source|unit|mixer|tank|outlet|cut)\d|light|heavy|octane|sulfur|rvp|flash)\b")


def scaled(data, factor, sizing=False):
    """With every volume, rate and fixed cost multiplied."""
    if isinstance(data, dict):
        return {key: scaled(item, factor, sizing or key in (*_SIZES, "orders")) for key, item in data.items()} | {
            key: data[key] for key in data if key == "shortfall_cost"
        }
    if isinstance(data, list):
        return [scaled(item, factor, sizing) for item in data]
    return data * factor if sizing and not isinstance(data, str) else data


def repriced(data, factor, pricing=False):
    """With every price and cost multiplied."""
    if isinstance(data, dict):
        return {key: repriced(item, factor, pricing or key in _MONEY) for key, item in data.items()}
    if isinstance(data, list):
        return [repriced(item, factor, pricing) for item in data]
    return data * factor if pricing and not isinstance(data, str) else data


def remeasured(data, name, factor, measuring=False):
    """With one property in another unit, wherever it is stated or limited."""
    if isinstance(data, dict):
        changed = {key: remeasured(item, name, factor, measuring or key == name) for key, item in data.items()}
        if name in data.get("properties", ()):
            law = data["properties"][name]
            table = {"index": [[value * factor, index] for value, index in law["index"]]} if "index" in law else {}
            changed["properties"] = data["properties"] | {name: law | table}
        return changed
    if isinstance(data, list):
        return [remeasured(item, name, factor, measuring) for item in data]
    return data * factor if measuring and not isinstance(data, str) else data


def renamed(data, rng):
    """With other names for nodes, outputs, products and properties, which sort in another order."""
    names = {}

    def new_name(found):
        return names.setdefault(found[0], f"{rng.choice(['P-', 'Tanque ç ', 'z_'])}{rng.randrange(99)}x{len(names)}")

    return _with_text(data, lambda text: _NAMES.sub(new_name, text))


def reordered(data, rng):
    """With the entries of every mapping shuffled."""
    if isinstance(data, dict):
        return {key: reordered(data[key], rng) for key in rng.sample(list(data), len(data))}
    return data


def shifted(data, weeks):
    def later(found):
        return str(date.fromisoformat(found[0]) + timedelta(weeks=weeks))

    return _with_text(data, lambda text: re.sub(r"\d{4}-\d\d-\d\d", later, text))


def _with_text(data, change):
    if isinstance(data, dict):
        return {change(key): _with_text(item, change) for key, item in data.items()}
    if isinstance(data, list):
        return [_with_text(item, change) for item in data]
    return change(data) if isinstance(data, str) else data
