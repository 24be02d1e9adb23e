"""The cases that come with the package."""

from pathlib import Path

_FOLDER = Path(__file__).parent.parent / "bundled"


def is_bundled(file: str) -> bool:
    return Path(file).is_relative_to(_FOLDER)


def bundled_cases() -> dict[str, Path]:
    """Each bundled file under its names: `small/heel` is also `heel`."""
    files = sorted(_FOLDER.rglob("*.yaml"), key=lambda file: (len(file.parts), file))
    return {name: file for file in files for name in (file.relative_to(_FOLDER).with_suffix("").as_posix(), file.stem)}
