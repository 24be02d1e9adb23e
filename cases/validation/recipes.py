"""Shares, margins and open blends that do not fit their mixer, or leave it no recipe."""

from collections.abc import Collection, Mapping

from cases.errors import shown, spelling_hint
from cases.model import Share
from cases.plant import Plant
from cases.validation.amounts import ordered, together
from cases.validation.entries import Finding, Findings, KeyPath

_ROUNDING = 1e-9


def findings(plant: Plant) -> Findings:
    for name, mixer in plant.case.mixers.items():
        components = _components(plant, name)
        own = list(_shares(plant, ("mixers", name, "shares"), name, mixer.shares, {}))
        yield from own
        yield from _margins(plant, name)
        for link in plant.out_of[name]:
            path = ("lines", link.name)
            yield from _shares(plant, (*path, "shares"), name, link.line.shares, {} if own else mixer.shares)
            if link.line.blend:
                yield from _strangers((*path, "blend", "recipe"), link.line.blend.recipe, name, components)
    for link in (link for link in plant.links if link.port not in plant.case.mixers):
        for key in (key for key in ("shares", "blend") if getattr(link.line, key)):
            problem = f"only a line out of a mixer has a recipe, and {link.port} is no mixer"
            yield Finding(("lines", link.name, key), None, problem, "Move this to a line out of the mixer")


def _components(plant: Plant, mixer: str) -> list[str]:
    """A swing tank gives each product that its line may carry."""
    tanks, found = plant.case.tanks, list[str]()
    for component, links in plant.components(mixer).items():
        for link in links:
            swings = link.port in tanks and tanks[link.port].products
            found += plant.services(link, link.port) if swings else [component]
    return list(dict.fromkeys(found))


def _strangers(path: KeyPath, names: Collection[str], mixer: str, components: list[str]) -> Findings:
    for name in (name for name in names if name not in components):
        problem = f"this is no component of {mixer}: neither the product of a tank that feeds it, nor another feed"
        yield Finding((*path, name), name, problem, spelling_hint(name, components))


def _shares(plant: Plant, path: KeyPath, mixer: str, own: Mapping[str, Share], above: Mapping[str, Share]) -> Findings:
    """`above` are the mixer's, which hold beside a line's."""
    if not own:
        return
    components = _components(plant, mixer)
    faults = list(_strangers(path, own, mixer, components))
    for name, share in own.items():
        faults += _share(plant, (*path, name), share, above.get(name, Share()))
    yield from faults
    both = [(own.get(name, Share()), above.get(name, Share())) for name in components]
    least, most = sum(max(a.min, b.min) for a, b in both), sum(min(a.max, b.max) for a, b in both)
    counted = f", with those of {mixer}," if above else ""
    if not faults and least > 1 + _ROUNDING:
        yield Finding(path, None, f"the least shares{counted} add up to {least:.6g}, which is over 1", "Lower one")
    elif not faults and most < 1 - _ROUNDING:
        problem = f"the greatest shares of all the components{counted} add up to {most:.6g}, which is under 1"
        yield Finding(path, None, problem, "Raise one, or remove it")


def _share(plant: Plant, path: KeyPath, share: Share, above: Share) -> Findings:
    if too_large := [(side, value) for side, value in (("min", share.min), ("max", share.max)) if value > 1]:
        for side, value in too_large:
            problem = "a share is a fraction of the intake, and this looks like a percentage"
            yield Finding((*path, side), value, problem, f"Write {shown(value / 100)} for {shown(value)}%")
    elif share.min > share.max:
        yield from ordered(plant.case, (*path, "min"), share.min, "max", share.max)
    elif share.min > above.max or share.max < above.min:
        problem = f"this lies outside the mixer's own limits, {shown(above.min)} to {shown(above.max)}"
        yield Finding(path, None, problem, "Widen one of the two, as both hold")


def _margins(plant: Plant, mixer: str) -> Findings:
    case = plant.case
    if not (margins := case.mixers[mixer].margins):
        return
    limited = dict.fromkeys(name for product in case.products.values() for name in product.spec)
    made = dict.fromkeys(product for link in plant.out_of[mixer] for product in plant.products_into(link))
    for name, margin in margins.items():
        path = ("mixers", mixer, "margins", name)
        if name not in limited:
            yield Finding(path, name, "no product's spec limits this property", spelling_hint(name, limited))
        for product in made:
            limits = case.products[product].spec.get(name)
            if limits is None or limits.min is None or limits.max is None:
                continue
            for when, least, most in together(case, limits.min, limits.max):
                if 0 <= most - least < 2 * margin - _ROUNDING:
                    problem = f"{when}this leaves no room in the spec of {product}, {shown(least)} to {shown(most)}"
                    yield Finding(path, margin, problem, f"Give at most {(most - least) / 2:.6g}")
                    break
