"""Small pooling problems, in which the LP's iteration has several optima."""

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
