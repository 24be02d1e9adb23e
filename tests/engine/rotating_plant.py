"""Three tanks that take one stream in turn, and a second section beside them."""

from cases.readers import case_from_data


def rotating_plant(**lines):
    tanks = {"A": 20, "B": 300, "C": 150}
    return case_from_data(
        {
            "format": 1,
            "start": "2025-03-10 00:00",
            "end": "2025-03-13 00:00",
            "lab": ["06:00-22:00"],
            "products": {"petrol": {"settle": 8, "analysis": 2, "final_stock": 300}, "solvent": {}},
            "sources": {"stream": {"rate": 12, "price": 200}, "side": {"rate": 1, "price": 100}},
            "tanks": {
                **{
                    name: {"product": "petrol", "capacity": 320, "heel": 20, "volume": volume, "switch_cost": 400}
                    for name, volume in tanks.items()
                },
                "S": {"product": "solvent", "capacity": 100, "volume": 10, "switch_cost": 50},
            },
            "outlets": {
                "pipeline": {
                    "product": "petrol",
                    "price": 300,
                    "surcharge": {"cost": 10, "during": ["18:00-21:00"]},
                    "orders": [
                        {"during": f"2025-03-{day}", "max": most} for day, most in [(10, 350), (11, 250), (12, 400)]
                    ],
                },
                "drums": {"product": "solvent", "price": 150},
                "flare": {},
            },
            "lines": {
                **{f"stream -> {name}": {} for name in tanks},
                **{f"{name} -> pipeline": {"min_rate": 20, "max_rate": 60} for name in tanks},
                "side -> S": {},
                "side -> flare": {},
                "S -> drums": {"max_rate": 40},
                **lines,
            },
        }
    )
