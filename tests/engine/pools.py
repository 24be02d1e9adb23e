"""Small pooling problems, in which the LP's iteration has several optima."""

from itertools import pairwise

import numpy as np

from cases.readers import case_from_data


def two_markets(sweet_price=17, regular_demand=120):
    """One pool serves two markets, so it is either sour for the regular one or sweet for the premium one."""
    feed = {"max_rate": 400, "split": True}
    return case_from_data(
        {
            "start": "2025-03-10 00:00",
            "end": "2025-03-10 01:00",
            "products": {"high": {"spec": {"sulfur": {"max": 3}}}, "low": {"spec": {"sulfur": {"max": 1.5}}}},
            "sources": {
                "sour": feed | {"price": 5, "quality": {"sulfur": 3}},
                "sweet": feed | {"price": sweet_price, "quality": {"sulfur": 0.5}},
                "middling": feed | {"price": 10, "quality": {"sulfur": 2.5}},
            },
            "mixers": {"pool": {"split": True}, "header": {}},
            "outlets": {
                "regular": {"product": "high", "price": 8, "max_rate": regular_demand},
                "premium": {"product": "low", "price": 16, "max_rate": 200},
            },
            "lines": {
                line: {}
                for line in (
                    *("sour -> pool", "sweet -> pool", "pool -> regular"),
                    *("pool -> header", "middling -> header", "header -> premium"),
                )
            },
        }
    )


TWO_MARKETS = two_markets()


def chained_tanks(seed):
    """Three streams pass two rows of tanks on their way to firm orders, in steps, and every line in use costs."""
    rng = np.random.default_rng(seed)
    rows = [["sour", "sweet", "middling"], ["A", "B"], ["C", "D"], ["out", "slop"]]
    lines = {
        f"{one} -> {other}": {"max_rate": 40, "hourly_cost": 20, "cost": int(rng.integers(1, 9))}
        for ones, others in pairwise(rows)
        for one in ones
        for other in others
    }
    orders = [{"during": f"2025-03-10 0{hour}:00 to 2025-03-10 0{hour + 1}:00", "min": 4} for hour in (2, 3)]
    sources = zip(rows[0], (3, 0.5, 2), rng.integers(3, 9, 3).tolist(), strict=True)
    tanks = {name: {"capacity": 60, "split": True} for name in "ABCD"}
    tanks["B"] |= {"volume": 9, "quality": {"sulfur": 2.5}}
    return case_from_data(
        {
            "start": "2025-03-10 00:00",
            "end": "2025-03-10 04:00",
            "step": 1,
            "products": {"low": {"spec": {"sulfur": {"max": 1.8}}}},
            "sources": {
                name: {"max_rate": rate, "split": True, "quality": {"sulfur": sulfur}} for name, sulfur, rate in sources
            },
            "tanks": tanks,
            "outlets": {"out": {"product": "low", "price": 60, "merge": True, "orders": orders}, "slop": {"price": 1}},
            "lines": lines,
        }
    )
