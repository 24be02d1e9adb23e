"""The profits that runs are held against: the best known for bundled cases, and the published for public ones."""

import csv
import re
from pathlib import Path

from attrs import frozen

_BEST_KNOWN = Path(__file__).with_name("best_known.csv")
_ROUNDING = 5e-5
_STATED = re.compile(r"^#.*(?:Best profit|Published gross margin) (\d+(?:\.\d+)?)", re.MULTILINE)
_CREDITS = {
    "minlplib-blend": "MINLPLib's blend models, by Trespalacios, Kolodziej, Furman and Sawaya (2013)",
    "mpbp": "by Ovalle, Bhatia, Laird and Grossmann (2026)",
    "pooling": "by Haverly (1978), Foulds et al. (1992), Ben-Tal et al. (1994) and Adhya et al. (1999)",
    "large-pooling": "MINLPLib's pooling_spp models, by Alfaki and Haugland",
    "crude": "MINLPLib's crudeoil_lee models, after Lee, Pinto, Grossmann and Park (1996)",
    "crude-li": "MINLPLib's crudeoil_li models, priced as there: one switch for each change in a unit's set of tanks",
}


@frozen
class Reference:
    """`path` is a public instance's file, in a folder named for its family."""

    profit: float
    proven: bool = False
    path: Path | None = None

    @property
    def family(self) -> str | None:
        return self.path.parent.name if self.path else None

    @property
    def credit(self) -> str | None:
        return _CREDITS.get(self.family or "")

    @property
    def per_change(self) -> bool:
        """Whether its source charges for changes in a unit's set of tanks, and not for runs that end."""
        return self.family == "crude-li"

    def at_share(self, share: float) -> float:
        """The profit that falls short of this one by the rest, or by no more than its rounding."""
        shortfall = max(1 - share, _ROUNDING) if share <= 1 else 1 - share
        return self.profit - shortfall * abs(self.profit)


def known_profits(folder: Path | None) -> dict[str, Reference]:
    return best_known() | (published(folder) if folder else {})


def best_known() -> dict[str, Reference]:
    return {row["case"]: Reference(float(row["profit"])) for row in _rows(_BEST_KNOWN)}


def published(folder: Path) -> dict[str, Reference]:
    """The instances that the folder's published.csv lists, and its pooling and crude problems, which state theirs."""
    paths = {path.stem: path.resolve() for path in folder.rglob("*.json")}
    found = {
        row["instance"]: Reference(float(row["best_profit"]), row["proven"] == "yes", paths[row["instance"]])
        for row in _rows(folder / "published.csv")
        if row["instance"] in paths
    }
    for path in sorted(folder.glob("*/*.yaml")):
        if stated := _STATED.search(path.read_text(encoding="utf-8")):
            found[path.stem] = Reference(float(stated[1]), path.parent.name == "pooling", path.resolve())
    return found


def _rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))
