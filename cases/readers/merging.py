"""How what a file states stands over what its base does."""

from attrs import evolve

from cases.errors import Unreadable
from cases.fields import ACTION, is_whole
from cases.shapes import Keyed, Listed, Named, Shape
from cases.validation.entries import Entry


def over(below: Entry | None, top: Entry, shape: Shape | None) -> Entry:
    """Mappings merge key by key, the top winning. A list of amendments joins the one below; anything else replaces."""
    if below is None:
        return top
    if below.flaw and isinstance(top.value, list) and any(map(has_action, top.value)):
        return below
    if isinstance(below.value, dict) and isinstance(top.value, dict) and not _is_whole_mixture(top, shape):
        merged = {key: over(below.value.get(key), entry, _inner(shape, key)) for key, entry in top.value.items()}
        return top.holding(below.value | merged)
    if isinstance(below.value, list) and isinstance(top.value, list) and can_be_amended(shape):
        return _list_over(below, top)
    return top


def _list_over(below: Entry, top: Entry) -> Entry:
    plain: list[Entry] = [item for item in top.value if not has_action(item)]
    if len(plain) == len(top.value):
        return evolve(top, replaced=below)
    if plain and below.value:
        problem = "only some entries of this list have an action, so it could amend the base's or replace it"
        return evolve(plain[0], value=None, flaw=Unreadable(problem, "Give each an action, or none of them"))
    return evolve(top, value=[*below.value, *top.value], replaced=below.replaced if below.value else below)


def can_be_amended(shape: Shape | None) -> bool:
    record = (shape.amendment or shape.item) if isinstance(shape, Listed) else None
    return isinstance(record, Keyed) and ACTION.key in record.fields


def has_action(item: Entry) -> bool:
    action = item.child(ACTION.key)
    return action is not None and action.value is not None


def _inner(shape: Shape | None, key: str) -> Shape | None:
    if isinstance(shape, Keyed):
        return shape.fields[key].shape if key in shape.fields else None
    return shape.item if isinstance(shape, Named) else None


def _is_whole_mixture(entry: Entry, shape: Shape | None) -> bool:
    """Crudes that add up to 1 leave no room for the base's."""
    if not (isinstance(shape, Named) and shape.mixture):
        return False
    return is_whole(sum(part.value for part in entry.value.values() if isinstance(part.value, float)))
