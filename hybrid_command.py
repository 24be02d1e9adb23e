"""Starts the `hybrid` command. Its name is one that no module of a user's will have, unlike `cli`."""

import runpy
import sys
from pathlib import Path

_BAD_INPUT = 2


def main() -> None:
    # Loaded by its path, since `hybrid` may be shadowed too.
    shadowing = runpy.run_path(str(Path(__file__).parent / "hybrid" / "shadowing.py"))
    try:
        shadowing["refuse_shadows"](("cli", *shadowing["LIBRARY"]))
    except ImportError as error:
        print(error, file=sys.stderr)
        sys.exit(_BAD_INPUT)
    from cli.main import main as command

    command()


if __name__ == "__main__":
    main()
