"""Loads Pyomo without the parts of SciPy that it asks for and does not use, which take longer than all the rest."""

import sys
from functools import partial
from importlib import import_module
from types import ModuleType

_UNUSED = ("scipy.stats", "scipy.integrate", "scipy.spatial")


def load_pyomo_stage() -> ModuleType:
    """A first schedule does not wait for Pyomo, which only the last solve needs."""
    load_pyomo_lightly()
    return import_module("lp_stage.pyomo.stage")


def load_pyomo_lightly() -> None:
    """Call it before anything imports Pyomo. SciPy still loads those parts for whoever uses them later."""
    if "pyomo" in sys.modules:
        return
    import_module("scipy")  # Pyomo then asks for its parts at once, and never again.
    stand_ins = [_stand_in(name) for name in _UNUSED]
    try:
        for module in stand_ins:
            sys.modules.setdefault(module.__name__, module)
        import_module("pyomo.common.dependencies")
    finally:
        for module in stand_ins:
            _withdraw(module)


def _stand_in(name: str) -> ModuleType:
    """It gives way to the real module, should another thread use it meanwhile."""
    module = ModuleType(name)
    vars(module)["__getattr__"] = partial(_from_real_module, module)
    return module


def _from_real_module(stand_in: ModuleType, attribute: str) -> object:
    _withdraw(stand_in)
    return getattr(import_module(stand_in.__name__), attribute)


def _withdraw(stand_in: ModuleType) -> None:
    if sys.modules.get(stand_in.__name__) is stand_in:
        sys.modules.pop(stand_in.__name__, None)
