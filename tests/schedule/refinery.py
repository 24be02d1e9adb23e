"""A blend shop and a refinery, each with a valid schedule whose profit is worked out by hand."""

from cases.readers import case_from_data
from hybrid.schedule.model import Schedule, Transfer


def steps(*pairs):
    return [{"from": f"2025-03-10 {hour:02}:00", "value": value} for hour, value in pairs]


SHOP = case_from_data(
    {
        "format": 1,
        "start": "2025-03-10 12:00",
        "end": "2025-03-11 12:00",
        "products": {
            "naphtha": {"safe": {"min": 500, "cost": 2}},
            "gasoline": {"spec": {"octane": {"min": steps((12, 85), (20, 88))}}},
        },
        "sources": {"reformate": {"max_rate": steps((12, 60), (20, 80)), "price": 3, "quality": {"octane": 100}}},
        "mixers": {"blender": {"fixed_recipe": True, "shares": {"naphtha": {"max": 0.45}}, "margins": {"octane": 1}}},
        "tanks": {
            "N1": {"product": "naphtha", "capacity": 400, "volume": 300, "quality": {"octane": 70}},
            "N2": {"product": "naphtha", "capacity": 400, "volume": 300, "quality": {"octane": 70}},
            "G": {"product": "gasoline", "capacity": 900, "safe": {"max": 550, "cost": 1}},
        },
        "lines": {
            "N1 -> blender": {"max_rate": 50},
            "N2 -> blender": {"max_rate": 50},
            "reformate -> blender": {},
            "blender -> G": {"min_rate": 20, "min_volume": 100},
        },
    }
)


def blend(start, end, volume, naphtha, tank="N1"):
    return [
        Transfer(tank, "blender", start, end, volume * naphtha),
        Transfer("reformate", "blender", start, end, volume * (1 - naphtha)),
        Transfer("blender", "G", start, end, volume),
    ]


# One blend with a pause and a swap of tanks, and a richer one over midnight for the stricter spec.
BLENDS = [*blend(0, 2, 200, 0.4), *blend(2.5, 4.5, 100, 0.4, "N2"), *blend(10, 14, 400, 0.2)]
SHOP_PLAN = Schedule(BLENDS, case=SHOP)
SHOP_PARTS = {"purchases": -3 * 500, "safe_stock": -(2 * 60 + 2 * 100 + 150)}

REFINERY = case_from_data(
    {
        "format": 1,
        "start": "2025-03-10 00:00",
        "end": "2025-03-11 00:00",
        "products": {
            "diesel": {"stock_value": 5},
            "jet": {"stock_value": 8, "settle": 2, "spec": {"cloud": {"max": -40}}},
        },
        "sources": {"field": {"max_rate": 100, "crudes": "heavy"}, "gasoil": {"max_rate": 60}},
        "units": {
            "still": {
                "max_rate": 100,
                "outputs": {"top": {}, "bottom": {}},
                "assays": {
                    "light": {"top": {"yield": 0.6, "quality": {"sulfur": 0.1}}, "bottom": {"yield": 0.4}},
                    "heavy": {"top": {"yield": 0.2, "quality": {"sulfur": 0.9}}, "bottom": {"yield": 0.8}},
                },
            },
            "treater": {
                "optional": True,
                "cost": 1,
                "mode": "summer",
                "changeover": 2,
                "changeover_cost": 70,
                "outputs": {"out": {"yield": 1, "quality": {"cloud": 0}}},
                "modes": {
                    "summer": {},
                    "cold": {
                        "max_rate": 50,
                        "cost": 2,
                        "min_run": 4,
                        "outputs": {"out": {"yield": 0.9, "quality": {"cloud": -50}}},
                    },
                },
            },
        },
        "tanks": {
            "C": {"capacity": 900, "volume": 300, "crudes": "light"},
            "S": {
                "product": "diesel",
                "products": ["diesel", "jet"],
                "capacity": 500,
                "heel": 10,
                "volume": 110,
                "quality": {"cloud": 0},
                "changeover": 3,
                "changeover_cost": 30,
            },
        },
        "outlets": {"rack": {"product": "diesel", "price": 9}, "airport": {"product": "jet", "price": 12}, "fuel": {}},
        "lines": {
            "field -> C": {},
            "C -> still": {},
            "still.top -> fuel": {"spec": {"sulfur": {"max": 0.2}}},
            "still.bottom -> fuel": {},
            "gasoil -> treater": {},
            "treater.out -> S": {},
            "treater.out -> rack": {"mode": "summer"},
            "S -> rack": {"max_rate": 100},
            "S -> airport": {"max_rate": 100},
        },
    }
)


def distil(start, end, volume, top):
    return [
        Transfer("C", "still", start, end, volume),
        Transfer("still.top", "fuel", start, end, volume * top),
        Transfer("still.bottom", "fuel", start, end, volume * (1 - top)),
    ]


def summer(start, end, mode="summer"):
    volume = 50 * (end - start)
    return [
        Transfer("gasoil", "treater", start, end, volume, mode=mode),
        Transfer("treater.out", "rack", start, end, volume),
    ]


def cold(start, end, rate=50):
    volume = rate * (end - start)
    return [
        Transfer("gasoil", "treater", start, end, volume, mode="cold"),
        Transfer("treater.out", "S", start, end, 0.9 * volume, product="jet"),
    ]


PARTS_OF_THE_DAY = {
    "crude": [Transfer("field", "C", 0, 1, 100), *distil(2, 6, 200, 0.5)],
    "first": summer(0, 2),
    "empty": [Transfer("S", "rack", 0, 1, 100)],
    "jet": cold(4, 8),
    "ship": [Transfer("S", "airport", 10, 11, 80)],
    "last": summer(10, 12),
}
# The heel turns from diesel into jet, and gains nothing by it.
REFINERY_PARTS = {"sales": 300 * 9 + 80 * 12, "stock": 100 * 8 - 100 * 5, "processing": -600, "changeovers": -170}


def refinery_plan(case=REFINERY, **parts):
    return Schedule([transfer for part in (PARTS_OF_THE_DAY | parts).values() for transfer in part], case=case)
