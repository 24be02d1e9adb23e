"""What a result must record for someone to make it again."""

import functools
import hashlib
import json
import platform
from importlib import metadata
from typing import Any

import attrs

from cases.model import Case
from hybrid.options import Options

PRODUCT = "hybrid-refinery-scheduler"
SOLVERS = ("ortools", "highspy", "pyomo")


def provenance(case: Case, options: Options) -> dict[str, Any]:
    """The case's hash, the options, the seed, and the versions of the product and the solvers, as plain data."""
    return {
        "case": case.name,
        "case_hash": case_hash(case),
        "options": options_to_data(options),
        "seed": options.seed,
        "versions": versions(),
    }


def options_to_data(options: Options) -> dict[str, Any]:
    return attrs.asdict(options) | {"method": str(options.method)}


def case_hash(case: Case) -> str:
    """The same for any file format, layout, key order or split into `base` files that states the same case."""
    from cases.writers import case_to_data  # It loads NumPy, which `versions` does not need.

    return content_hash(case_to_data(case))


def content_hash(data: object) -> str:
    """The SHA-256 of plain data, in which 5 and 5.0 are one number."""
    plain = json.loads(json.dumps(data), parse_int=float)
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()


def versions() -> dict[str, str]:
    """Read from the installed packages' metadata, so that no solver is loaded."""
    return {name: version_of(name) for name in (PRODUCT, *SOLVERS)} | {"python": platform.python_version()}


@functools.cache
def version_of(distribution: str) -> str:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:  # Run from a source tree.
        return "unknown"
