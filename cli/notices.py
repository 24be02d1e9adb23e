"""Prints what the readers assumed about an input."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from cli.terminal import caution


@contextmanager
def printing_notices() -> Iterator[None]:
    """Prints each notice once, however often its file is read, and whatever Python's warning filters say."""
    from cases.errors import InputWarning

    said: set[str] = set()
    show_other = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if not issubclass(category, InputWarning):
            show_other(message, category, *place, **more)
        elif str(message) not in said:
            said.add(str(message))
            caution(message)

    with warnings.catch_warnings(action="always", category=InputWarning):
        warnings.showwarning = show
        yield
