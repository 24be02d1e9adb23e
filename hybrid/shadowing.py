"""Notices when Python would take a module of the user's for one of our packages, whose names are common ones."""

import sys
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path

LIBRARY = ("hybrid", "cases", "cp_stage", "lp_stage")
"""The library does not use `cli`, so a program that calls it may have its own."""


def refuse_shadows(packages: Iterable[str] = LIBRARY) -> None:
    """Raises ImportError, with the remedy. It runs none of the user's modules."""
    home = Path(__file__).resolve().parent.parent
    shadows = [str(found) for name in packages if (found := _place_of(name)) and found != (home / name).resolve()]
    if shadows:
        raise ImportError(
            f"hybrid cannot start: Python finds {' and '.join(shadows)} in place of hybrid's own package of that name. "
            f"Rename yours, say to my_{Path(shadows[0]).name}, or move it out of the folders that Python searches: "
            "the script's, the current one and those in PYTHONPATH. In a notebook, then restart the kernel."
        )


def _place_of(name: str) -> Path | None:
    """The folder of the package, or the file of the module, that an import of this name gives."""
    spec = getattr(sys.modules[name], "__spec__", None) if name in sys.modules else find_spec(name)
    place = spec and next(iter(spec.submodule_search_locations or ()), spec.origin)
    return Path(place).resolve() if place else None
