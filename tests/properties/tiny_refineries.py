"""The keys of blend shops and refineries, laid over a tiny case by chance."""

LINEAR = "steps", "least_volumes", "shares", "safe_stocks"
"""The topics that leave an LP once the lineup is known."""
TOPICS = *LINEAR, "recipes", "gauges", "swing_tanks", "modes", "assays", "tonnes"


class Refinery:
    """Each topic is a method. It adds the few lines without which its rule would seldom bind."""

    def __init__(self, draft, data):
        self.draft, self.data, self.one, self.some, self.few = draft, data, draft.one, draft.some, draft.few

    def add(self, topics):
        # Those that add lines come first, and the others then reach those too.
        for topic in sorted(topics, key=lambda each: each not in ("recipes", "shares", "modes", "assays")):
            getattr(self, topic)()

    def node(self, kinds, names):
        """One of these nodes, which is drawn if the case lacks it."""
        kind, name = self.one(*((kind, name) for kind, own in zip(kinds, names, strict=True) for name in own))
        draws = {"sources": lambda: self.draft.source([]), "tanks": self.draft.tank, "outlets": self.draft.outlet}
        if name not in self.data[kind]:
            self.data[kind][name] = draws[kind]()
        return name

    def supplier(self):
        return self.node(("sources", "tanks"), ("ST", "AB"))

    def taker(self):
        return self.node(("tanks", "outlets"), ("C", "XY"))

    def join(self, port, to):
        if port != to:
            self.data["lines"].setdefault(f"{port} -> {to}", self.draft.line([to]) | {"max_rate": self.draft.rate()})

    def at_node(self, node):
        ends = {name: [end.partition(".")[0] for end in name.split(" -> ")] for name in self.data["lines"]}
        return [self.data["lines"][name] for name in ends if node in ends[name]]

    def blender(self):
        """The mixer, its components, and the lines out of it."""
        lines, tanks = self.data["lines"], self.data["tanks"]
        mixer = self.data["mixers"].setdefault("M", self.draft.intake())
        while sum(name.endswith("-> M") for name in lines) < 2:
            self.join(self.supplier(), "M")
        self.join("M", self.taker())
        ports = [name.partition(" -> ")[0] for name in lines if name.endswith("-> M")]
        components = [tanks.get(port, {}).get("product", port) for port in ports]
        return mixer, components, [line for name, line in lines.items() if name.startswith("M ->")]

    def shares(self):
        mixer, components, out = self.blender()
        share = self.one({"min": 0.25}, {"max": 0.5}, {"min": 0.5, "max": 0.5}, {"max": 0}, {"min": 0.5})
        self.one(mixer, *out)["shares"] = {self.one(*components): share}

    def recipes(self):
        mixer, components, out = self.blender()
        mixer |= self.one(*[{"fixed_recipe": True}] * 3, {})
        mixer |= self.some(0.6 * self.draft.has_specs, margins=self.one({}, {"s": 0.5}, {"s": 1}))
        recipe = {each: 1 / len(set(components)) for each in components}
        if "fixed_recipe" in mixer:
            going_on = {"since": self.draft.past(), "blend": {"recipe": recipe}}
            out[0] |= self.one({}, {}, {}, going_on, {"blend": {"recipe": recipe, "ended": self.draft.at(-0.5)}})

    def least_volumes(self):
        for line in self.few(list(self.data["lines"].values()), 3) if self.data["lines"] else ():
            line |= {"min_rate": line.get("min_rate") or self.one(10, 20), "min_volume": self.one(50, 100, 250)}
            line |= self.some(0.5 * ("since" in line and self.draft.is_free), volume_owed=30)

    def safe_stocks(self):
        for holder in self.few([*self.data["tanks"].values(), *self.data["products"].values()]):
            limits = self.one({"min": self.one(100, 600)}, {"max": self.one(0, 100, 600)}, {"min": 100, "max": 200})
            paid = self.some(0.15 * self.draft.is_free, paid_below=50, paid_above=50)
            holder["safe"] = limits | paid | {"cost": self.one(0, 2, 20, 100)}

    def gauges(self):
        tank = self.data["tanks"][self.node(("tanks",), ("AB",))]
        tank |= self.one({"heel": 50, "volume": self.one(0, 40)}, {"capacity": 300, "volume": 320})

    def steps(self):
        data, draft = self.data, self.draft

        def stepped(first, *others):
            values = self.one((first, self.one(*others)), (self.one(*others), first))
            hours = 0, draft.rng.randint(1, draft.hours)
            return [{"from": draft.at(hour), "value": value} for hour, value in zip(hours, values, strict=True)]

        limited = [each for kind in ("lines", "units", "mixers", "tanks", "outlets") for each in data[kind].values()]
        for entry in limited:
            if "max_rate" in entry:
                entry |= self.some(0.4, max_rate=stepped(entry["max_rate"], 0, 50, 200))
            if "min_rate" in entry:
                entry |= self.some(0.5, min_rate=stepped(entry["min_rate"], 0, 10, 40))
        for limits in (each["spec"]["s"] for each in (*limited, *data["products"].values()) if "spec" in each):
            limits |= self.some(0.7, **{side: stepped(value, 0, 1, 3, 4) for side, value in limits.items()})

    def changeover(self):
        terms = self.some(0.6, changeover=self.one(0, 0.5, 1, 2), changeover_cost=self.one(0, 10, 300))
        return terms | self.some(0.1, idle_since=self.draft.past())

    def swing_tanks(self):
        for name in sorted({self.node(("tanks",), ("ABC",)) for _ in range(self.one(1, 1, 2))}):
            tank = self.data["tanks"][name]
            tank |= {"products": ["p", "q"], "product": self.one("p", "q")} | self.changeover()
            tank |= self.some(0.5, change_below=min(tank["heel"] + self.one(0, 50, 1000), tank["capacity"]))
            tank |= self.some(0.6, volume=min(tank["heel"] + self.one(0, 0, 50), tank["capacity"]))
            self.join(self.supplier(), name)
            self.join(name, self.taker())
            for line in self.at_node(name):
                line |= self.some(0.2, product=self.one("p", "q", ["p", "q"], ["q"]))

    def unit(self):
        if "U" not in self.data["units"]:
            self.data["units"]["U"] = self.draft.unit(self.one("a", "ab"), [])
        self.join(self.supplier(), "U")
        for label in (unit := self.data["units"]["U"])["outputs"]:
            self.join(f"U.{label}", self.taker())
        return unit

    def cuts(self, unit):
        def cut():
            return {"yield": self.draft.varying([0, 0.25, 0.5, 0.5, 1])} | self.some(0.6, quality=self.draft.quality())

        return {label: cut() for label in unit["outputs"] if self.draft.rng.random() < 0.85}

    def modes(self):
        unit, names = self.unit(), self.one("mn", "mn", "mno", "m")
        unit["modes"] = {
            name: {"outputs": self.cuts(unit)}
            | self.some(0.3, min_rate=self.one(0, 20), max_rate=self.one(20, 50, 100), cost=self.one(0, 5))
            | self.some(0.4, min_run=self.one(0, 1, 2, 5))
            for name in names
        }
        unit |= self.changeover() | self.one({}, {"mode": "m"} | self.some(0.3, mode_since=self.draft.past()))
        for line in self.at_node("U"):
            line |= self.some(0.2, mode=self.one(*names, self.few(list(names))))

    def assays(self):
        unit = self.unit()
        unit["assays"] = {crude: self.cuts(unit) for crude in ("light", "heavy")}
        for output in unit["outputs"].values():
            output.pop("yield"), output.pop("yield_by_feed", None)
        self.join(self.supplier(), self.node(("tanks",), ("AB",)))
        sources = list(self.data["sources"].values())
        for holder in (*sources, *self.data["tanks"].values(), *(c for s in sources for c in s.get("cargoes", [])[1:])):
            holder["crudes"] = self.one("light", "heavy", {"light": 0.25, "heavy": 0.75})

    def tonnes(self):
        self.data["measures"] = {"volume": "tonne"}
