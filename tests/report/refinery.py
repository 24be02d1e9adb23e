"""Two small plants with schedules worked out by hand: a blend shop, and a refinery with a swing tank and modes."""

from cases.readers import case_from_data
from tests.schedule.plants import schedule_of

TWO_DAYS = {"format": 1, "start": "2025-03-10 00:00", "end": "2025-03-12 00:00"}


def blend_shop(**more):
    octane = [{"from": "2025-03-10 00:00", "value": 84}, {"from": "2025-03-11 04:00", "value": 84.5}]
    naphtha = {"product": "naphtha", "capacity": 1000, "heel": 50, "quality": {"octane": 80, "density": 0.7}}
    grade = {"spec": {"octane": {"min": octane}}, "settle": 2, "analysis": 3, "safe": {"min": 150, "cost": 2}}
    return case_from_data(
        {
            **TWO_DAYS,
            "lab": ["08:00-17:00"],
            "products": {"naphtha": {}, "regular": grade},
            "sources": {"booster": {"max_rate": 100, "quality": {"octane": 100, "density": 0.7}}},
            "mixers": {"blender": {"fixed_recipe": True, "margins": {"octane": 0.5}}},
            "tanks": {
                "N1": {**naphtha, "volume": 200},
                "N2": {**naphtha, "volume": 900},
                "R": {
                    "product": "regular",
                    "capacity": 520,
                    "heel": 20,
                    "volume": 100,
                    "quality": {"octane": 90, "density": 0.7},
                },
            },
            "outlets": {
                "barge": {
                    "product": "regular",
                    "price": 10,
                    "orders": [{"name": "Ada", "during": "2025-03-11 00:00 to 2025-03-11 09:00", "min": 250}],
                }
            },
            "lines": {line: {"max_rate": 200} for line in BLENDED},
            **more,
        }
    )


BLENDED = {
    "N1 -> blender": [(1, 3, 150)],
    "N2 -> blender": [(3, 4, 75), (4, 6, 75)],
    "booster -> blender": [(1, 4, 75), (4, 6, 25)],
    "blender -> R": [(1, 4, 300), (4, 6, 100)],
    "R -> barge": [(26, 32, 300)],
}


def blended(rows=BLENDED, **more):
    return schedule_of(rows, blend_shop(**more))


def refined():
    cuts = {
        "sweet": {"top": {"yield": 0.6}, "bottom": {"yield": 0.4}},
        "sour": {"top": {"yield": 0.2}, "bottom": {"yield": 0.8}},
    }
    modes = {"jet": {"outputs": {"jet": {"yield": 1}}}, "diesel": {"outputs": {"diesel": {"yield": 0.9}}}}
    rows = {
        "C1 -> CDU": [(0, 10, 100)],
        "C2 -> CDU": [(10, 20, 100)],
        "CDU.top -> slop": [(0, 10, 60), (10, 20, 40)],
        "CDU.bottom -> slop": [(0, 10, 40), (10, 20, 60)],
        "kero -> HDT": [(0, 10, 100)],
        "gasoil -> HDT": [(20, 30, 100)],
        "HDT.jet -> SW": [(0, 10, 100)],
        "HDT.diesel -> SW": [(20, 30, 90)],
        "SW -> airport": [(10, 12, 100)],
    }
    named = {"kero -> HDT": {"mode": "jet"}, "gasoil -> HDT": {"mode": "diesel"}}
    named |= {"HDT.jet -> SW": {"product": "jet"}, "HDT.diesel -> SW": {"product": "diesel"}}
    case = {
        **TWO_DAYS,
        "products": {"jet": {}, "diesel": {}},
        "sources": {"kero": {"max_rate": 50}, "gasoil": {"max_rate": 50}},
        "units": {
            "CDU": {"outputs": {"top": {}, "bottom": {}}, "assays": cuts},
            "HDT": {"outputs": {"jet": {}, "diesel": {}}, "modes": modes, "mode": "jet", "changeover": 4},
        },
        "tanks": {
            "C1": {"capacity": 500, "volume": 200, "crudes": "sweet"},
            "C2": {"capacity": 500, "volume": 200, "crudes": {"sweet": 0.5, "sour": 0.5}},
            "SW": {"capacity": 500, "product": "jet", "products": ["jet", "diesel"], "changeover": 6},
        },
        "outlets": {"slop": {}, "airport": {"product": "jet"}},
        "lines": {line: {"max_rate": 50, **named.get(line, {})} for line in rows},
    }
    return schedule_of(rows, case_from_data(case))
