"""Schedules a refinery's tanks, blends and dispatches.

case = hybrid.read_case("week.yaml")
result = hybrid.solve(case, time_limit=60)
hybrid.check(case, result.schedule)
"""

from importlib import import_module
from typing import TYPE_CHECKING

from hybrid.shadowing import refuse_shadows as _refuse_shadows

if TYPE_CHECKING:
    from cases.errors import CaseError
    from cases.model import (
        Cargo,
        Case,
        Cut,
        Equipment,
        LastUse,
        Limits,
        Line,
        Measures,
        Mixer,
        Mode,
        OpenBlend,
        OpenTransfer,
        Order,
        Outlet,
        Output,
        Pin,
        Premium,
        Product,
        Property,
        Quota,
        Rt70,
        Safe,
        Share,
        Source,
        Step,
        Surcharge,
        Tank,
        Unit,
    )
    from cases.readers import read_case
    from cases.writers import write_case
    from hybrid.api import check, solve
    from hybrid.batches.runner import batch
    from hybrid.options import OptionError
    from hybrid.output.files import write_result
    from hybrid.pyomo_api import lp_model, lp_schedule
    from hybrid.report import write_report
    from hybrid.result import Progress, Result, Status, Stop
    from hybrid.schedule.compare import compare
    from hybrid.schedule.files import read_schedule
    from hybrid.schedule.model import Schedule, ScheduleError, Transfer
    from hybrid.schedule.roll import roll
    from hybrid.schedule.verdict import BrokenRule, Verdict
    from hybrid.thesis.export import export

__all__ = [
    "BrokenRule",
    "Cargo",
    "Case",
    "CaseError",
    "Cut",
    "Equipment",
    "LastUse",
    "Limits",
    "Line",
    "Measures",
    "Mixer",
    "Mode",
    "OpenBlend",
    "OpenTransfer",
    "OptionError",
    "Order",
    "Outlet",
    "Output",
    "Pin",
    "Premium",
    "Product",
    "Progress",
    "Property",
    "Quota",
    "Result",
    "Rt70",
    "Safe",
    "Schedule",
    "ScheduleError",
    "Share",
    "Source",
    "Status",
    "Step",
    "Stop",
    "Surcharge",
    "Tank",
    "Transfer",
    "Unit",
    "Verdict",
    "batch",
    "check",
    "compare",
    "export",
    "lp_model",
    "lp_schedule",
    "read_case",
    "read_schedule",
    "roll",
    "solve",
    "write_case",
    "write_report",
    "write_result",
]

# Each name is loaded on first use, so that the command starts quickly. Any other is in the case model.
_HOMES = {
    "BrokenRule": "hybrid.schedule.verdict",
    "CaseError": "cases.errors",
    "OptionError": "hybrid.options",
    "Progress": "hybrid.result",
    "Result": "hybrid.result",
    "Schedule": "hybrid.schedule.model",
    "ScheduleError": "hybrid.schedule.model",
    "Status": "hybrid.result",
    "Stop": "hybrid.result",
    "Transfer": "hybrid.schedule.model",
    "Verdict": "hybrid.schedule.verdict",
    "batch": "hybrid.batches.runner",
    "check": "hybrid.api",
    "export": "hybrid.thesis.export",
    "lp_model": "hybrid.pyomo_api",
    "lp_schedule": "hybrid.pyomo_api",
    "read_case": "cases.readers",
    "solve": "hybrid.api",
    "write_case": "cases.writers",
    "compare": "hybrid.schedule.compare",
    "roll": "hybrid.schedule.roll",
    "read_schedule": "hybrid.schedule.files",
    "write_result": "hybrid.output.files",
    "write_report": "hybrid.report",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'hybrid' has no attribute {name!r}")
        _refuse_shadows()
        return getattr(import_module(_HOMES.get(name, "cases.model")), name)

    def __dir__() -> list[str]:
        return __all__
