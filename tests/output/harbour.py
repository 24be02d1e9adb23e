"""A day at one berth, in kbbl, kbbl per day and euros: a cargo, two overlapping orders, and a schedule for them."""

from cases.readers import case_from_data
from hybrid.result import Result, Status, Stop
from hybrid.schedule.model import Schedule, Transfer

_TERM = {"name": "Term", "during": "2025-03-10 02:00 to 2025-03-10 20:00", "min": 100, "max": 130.5, "unbroken": True}
_SPOT = {"name": "=Spot", "during": "2025-03-10 04:00 to 2025-03-10 22:00", "max": 50, "unbroken": True}
DATA = {
    "format": 1,
    "name": "harbour",
    "start": "2025-03-10 00:00",
    "end": "2025-03-11 00:00",
    "measures": {"volume": "kbbl", "rate": "day", "currency": "EUR"},
    "sources": {
        "jetty": {"max_rate": 1200, "cargoes": [{"name": "St. Anna", "arrives": "2025-03-10 01:00", "volume": 200.25}]}
    },
    "tanks": {"T": {"capacity": 400, "volume": 10}},
    "outlets": {"arm": {"price": 100, "orders": [_TERM | {"due": "2025-03-10 10:00", "demurrage": 500}, _SPOT]}},
    "equipment": {"berth": {"users": ["jetty", "arm"], "changeover": 2, "changeover_cost": 300}},
    "quotas": [{"lines": "arm", "during": "2025-03-10 00:00 to 2025-03-10 10:30", "max": 90, "max_runs": 2}],
    "lines": {"jetty -> T": {}, "T -> arm": {"max_rate": 720}},
}
HARBOUR = case_from_data(DATA)
PROFIT = 125.5 * 100 - 3 * 500 - 300
"""The term ship waits for the cargo and the changeover, and ends 3 h late."""
PLAN = Schedule(
    [Transfer("jetty", "T", 1, 6, 200.25, cargo="St. Anna"), Transfer("T", "arm", 8, 13, 125.5, order="Term")], PROFIT
)
RESULT = Result(status=Status.FEASIBLE, stop=Stop.NO_IMPROVEMENT, schedule=PLAN, profit=PROFIT, history=((1, PROFIT),))
