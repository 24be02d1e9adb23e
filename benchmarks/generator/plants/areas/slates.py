"""What a blend shop can make: its components, its grades' recipes and the sides of their specs."""

from collections.abc import Mapping
from enum import Enum, auto

from attrs import frozen

from benchmarks.generator.plants.areas import inline_blending


class Supply(Enum):
    RUNNING = auto()
    """A rundown into a tank that fills and draws at once."""
    PAIR = auto()
    """A rundown into two standing tanks."""
    ROAD = auto()
    """Bought at will, into one standing tank."""


@frozen
class Ingredient:
    price: float
    quality: tuple[float, ...]
    weights: tuple[float, ...]
    """In each of the slate's grades."""
    supply: Supply = Supply.RUNNING


@frozen
class Slate:
    """A small shop has the first few grades and ingredients. Another area may make the very first ingredient."""

    grades: tuple[str, ...]
    properties: tuple[str, ...]
    ingredients: Mapping[str, Ingredient]
    sides: Mapping[str, str]
    output: tuple[float, float]
    """The least and the most that a shop sells in an hour."""
    margin: tuple[int, int]


_RICHNESS = {
    "regular": 0.0,
    "premium": 0.6,
    "export": 0.2,
    "super": 1.0,
    "midgrade": 0.35,
    "racing": 0.85,
    "marine": 0.1,
    "alpine": 0.5,
}
GASOLINE = Slate(
    tuple(_RICHNESS),
    inline_blending.PROPERTIES,
    {
        name: Ingredient(price, quality, tuple(lean + richness * (rich - lean) for richness in _RICHNESS.values()))
        for name, (price, quality, (lean, rich)) in inline_blending.COMPONENTS.items()
    },
    {"ron": "min", "rvp": "min max", "sulfur": "max", "benzene": "max"},
    output=(120, 320),
    margin=(24, 36),
)
DIESEL = Slate(
    ("road", "off-road", "winter", "heating"),
    ("cetane", "density", "sulfur", "flash", "fame"),
    {
        "gasoil": Ingredient(605, (51, 0.844, 9, 70, 0), (52, 50, 36, 58), Supply.PAIR),
        "kerosene": Ingredient(630, (44, 0.798, 3, 44, 0), (9, 10, 30, 5)),
        "cycle-oil": Ingredient(540, (31, 0.91, 16, 66, 0), (4, 22, 0, 28)),
        "fame": Ingredient(600, (55, 0.882, 4, 82, 98), (7, 0, 5, 0)),
        "hydrocrackate": Ingredient(640, (60, 0.822, 2, 74, 0), (28, 16, 30, 8), Supply.PAIR),
        "coker-gasoil": Ingredient(570, (42, 0.866, 13, 68, 0), (5, 10, 0, 14)),
        "paraffinic": Ingredient(700, (76, 0.78, 1, 72, 0), (4, 0, 9, 0)),
    },
    {"cetane": "min", "density": "min max", "sulfur": "max", "flash": "min", "fame": "min max"},
    output=(200, 380),
    margin=(16, 28),
)
LUBES = Slate(
    ("motor-30", "hydraulic-46", "motor-40", "gear-150", "hydraulic-68", "motor-50", "gear-320", "hydraulic-100"),
    ("viscosity", "density", "base-number", "zinc", "phosphorus"),
    {
        "light-base": Ingredient(840, (28, 0.865, 0, 0, 0), (22, 62, 8, 0, 33, 0, 0, 8), Supply.ROAD),
        "heavy-base": Ingredient(930, (105, 0.885, 0, 0, 0), (60, 36, 62, 72, 65, 48, 24, 80), Supply.ROAD),
        "detergent": Ingredient(3400, (140, 0.98, 85, 0, 0), (9, 0, 11, 0, 0, 7, 0, 0), Supply.ROAD),
        "antiwear": Ingredient(4400, (110, 1.08, 0, 8, 0), (0, 1.2, 0, 0, 1.4, 0, 0, 1.6), Supply.ROAD),
        "brightstock": Ingredient(1280, (490, 0.9, 0, 0, 0), (0, 0, 14, 26, 0, 45, 73, 10), Supply.ROAD),
        "gear-additive": Ingredient(5000, (60, 1.02, 0, 0, 5), (0, 0, 0, 2.2, 0, 0, 2.8, 0), Supply.ROAD),
        "synthetic": Ingredient(1500, (32, 0.83, 0, 0, 0), (12, 0, 8, 0, 0, 0, 0, 0), Supply.ROAD),
    },
    dict.fromkeys(("viscosity", "base-number", "zinc", "phosphorus"), "min max"),
    output=(7, 16),
    margin=(140, 260),
)
