"""The least plants in which each rule of a blend shop or a refinery binds. All run for ten hours."""

from cases.readers import case_from_data


def at(hour):
    return f"2025-03-10 {hour:02}:00"


def during(first, last):
    return f"{at(first)} to {at(last)}"


def steps(*pairs):
    return [{"from": at(hour), "value": value} for hour, value in pairs]


def plant(**sections):
    return case_from_data({"start": at(0), "end": at(10)} | sections)


def blend_shop(*, blender=None, line=None, octane=90, rich=None, order=None, **sections):
    """A blender makes 100 m³/h at most, which sell at 50. Octane 80 costs 10, and octane 100 costs 40."""
    orders = {"orders": [{"during": during(0, 10), **order}]} if order else {}
    return plant(
        products={"fuel": {"spec": {"octane": {"min": octane}}}},
        sources={
            "lean": {"max_rate": 100, "price": 10, "quality": {"octane": 80, "density": 0.7}},
            "rich": {"max_rate": 100, "price": 40, "quality": {"octane": 100, "density": 0.875}} | (rich or {}),
        },
        mixers={"blender": {"max_rate": 100} | (blender or {})},
        outlets={"rack": {"product": "fuel", "price": 50} | orders},
        lines={"lean -> blender": {}, "rich -> blender": {}, "blender -> rack": line or {}},
        **sections,
    )


def depot(*, tank=None, line=None, order=None, **sections):
    """A tank with 500 m³ above its heel of 100, which sell at 10 until 08:00."""
    return plant(
        tanks={"T": {"capacity": 1000, "heel": 100, "volume": 600} | (tank or {})},
        outlets={"ship": {"price": 10, "orders": [{"during": during(0, 8)} | (order or {})]}},
        lines={"T -> ship": {"min_rate": 10, "max_rate": 100} | (line or {})},
        **sections,
    )


def crude_unit(*, order=None, sulfur=2, sweet=1000):
    """Sweet crude costs 30 and gives 40% of diesel with 1 of sulfur. Sour costs 10 and gives 20% with 4."""
    assays = {
        name: {"diesel": {"yield": share, "quality": {"sulfur": value}}, "residue": {"yield": 1 - share}}
        for name, share, value in (("sweet", 0.4, 1), ("sour", 0.2, 4))
    }
    orders = {"orders": [{"during": during(0, 10), **order}]} if order else {}
    return plant(
        products={
            "diesel": {"spec": {"sulfur": {"max": sulfur}}},
            "sweet": {"stock_value": 30},
            "sour": {"stock_value": 10},
        },
        tanks={
            name: {"product": crude, "capacity": 1000, "volume": volume, "crudes": crude}
            for name, crude, volume in (("A", "sweet", sweet), ("B", "sour", 1000))
        },
        units={"CDU": {"max_rate": 100, "merge": True, "outputs": {"diesel": {}, "residue": {}}, "assays": assays}},
        outlets={"rack": {"product": "diesel", "price": 80} | orders, "bunkers": {"price": 0}},
        lines={name: {} for name in ("A -> CDU", "B -> CDU", "CDU.diesel -> rack", "CDU.residue -> bunkers")},
    )


def swing_tank(*, tank=None, jet=None, grade=None, trucks=None):
    """A tank holds 200 m³ of diesel above its heel. Jet costs 10, and sells at 30 from 08:00. Lines carry 100 m³/h."""
    swings = {"products": ["diesel", "jet"], "product": "diesel", "changeover": 3, "changeover_cost": 50}
    return plant(
        products={"diesel": {}, "jet": grade or {}},
        sources={"kerosene": {"max_rate": 100, "price": 10}},
        tanks={"T": {"capacity": 250, "heel": 50, "volume": 250} | swings | (tank or {})},
        outlets={
            "trucks": {"product": "diesel", "price": 5} | (trucks or {}),
            "airport": {"product": "jet", "price": 30, "orders": [{"during": during(8, 10)} | (jet or {})]},
        },
        lines={
            "kerosene -> T": {"product": "jet"},
            "T -> trucks": {"max_rate": 100},
            "T -> airport": {"max_rate": 150},
        },
    )


def column(*, unit=None, light=None, heavy=None, feed=None, wanted=None, barge=None):
    """A column takes 10 m³/h at most. Its light grade sells at 30, but only 20 m³ of it. Its heavy one sells at 10."""
    modes = {
        "light": {"outputs": {"top": {"yield": 1}}} | (light or {}),
        "heavy": {"outputs": {"bottom": {"yield": 1}}} | (heavy or {}),
    }
    own = {
        "max_rate": 10,
        "optional": True,
        "outputs": {"top": {}, "bottom": {}},
        "changeover": 1,
        "changeover_cost": 5,
    }
    return plant(
        sources={"feed": {"max_rate": 20} | (feed or {})},
        units={"U": own | {"modes": modes} | (unit or {})},
        outlets={
            "drums": {"price": 30, "orders": [{"during": during(0, 10), "max": 20} | (wanted or {})]},
            "barge": {
                "price": 10,
                "orders": [
                    {
                        "during": during(0, 10),
                    }
                    | (barge or {})
                ],
            },
        },
        lines={"feed -> U": {"min_rate": 1}, "U.top -> drums": {}, "U.bottom -> barge": {}},
    )
