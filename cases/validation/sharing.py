"""Equipment and quotas whose entries do not stand for the lines that they should."""

from collections.abc import Collection, Iterable

from cases.errors import spelling_hint
from cases.model import Equipment
from cases.plant import ARROW, Plant
from cases.validation.entries import Finding, Findings, KeyPath


def findings(plant: Plant, written_lines: Collection[str]) -> Findings:
    """`written_lines` include those that were cut from the plant, whose fault is told elsewhere."""
    yield from _open_transfers(plant)
    if not plant.case.equipment and not plant.case.quotas:
        return
    ends = [end for line in written_lines for end in line.split(ARROW)]
    ends += [end for link in plant.links for end in (link.sender, link.port, link.to)]
    known = dict.fromkeys([*ends, *written_lines, *plant.link])
    for name, piece in plant.case.equipment.items():
        path = ("equipment", name, "users")
        if not piece.users:
            yield Finding(path, None, f"{name} has no users", "Name the lines, ports or nodes that use it")
        for position, user in enumerate(piece.users):
            yield from _entries(plant, (*path, position), user, known)
        yield from _shared_lines(plant, name)
        if all(entry in known for user in piece.users for entry in user):
            yield from _last_use(plant, name, piece)
    for position, quota in enumerate(plant.case.quotas):
        yield from _entries(plant, ("quotas", position, "lines"), quota.lines, known)


def _entries(plant: Plant, path: KeyPath, entries: Collection[str], known: Collection[str]) -> Findings:
    if not entries:
        yield Finding(path, None, "this names no line", f"Give a line as FROM{ARROW}TO, a port or a node")
    for entry in entries:
        if entry in known:
            continue
        if entry in plant.ports or entry in plant.receivers:
            yield Finding(path, entry, "no line leads into or out of this", "Add a line, or remove the entry")
        else:
            alike = (name for name in known if (ARROW in name) == (ARROW in entry))
            yield Finding(path, entry, "no line, port or node has this name", spelling_hint(entry, alike))


def _shared_lines(plant: Plant, name: str) -> Findings:
    users = plant.case.equipment[name].users
    first_user: dict[str, int] = {}
    for position, links in enumerate(plant.users[name]):
        shared = [link.name for link in links if first_user.setdefault(link.name, position) != position]
        if shared:
            problem = f"the line {shared[0]} also belongs to the user {_joined(users[first_user[shared[0]]])} of {name}"
            remedy = "Join the two users, or name their lines one by one"
            yield Finding(("equipment", name, "users", position), _joined(users[position]), problem, remedy)


def _last_use(plant: Plant, name: str, piece: Equipment) -> Findings:
    lines = [link.name for links in plant.users[name] for link in links]
    if piece.last_use and piece.last_use.line not in lines:
        line = piece.last_use.line
        problem = f"this is not a line of any user of {name}"
        yield Finding(("equipment", name, "last_use", "line"), line, problem, spelling_hint(line, lines))


def _open_transfers(plant: Plant) -> Findings:
    for link in (link for link in plant.links if link.line.transfer):
        used = [name for name, users in plant.users.items() if any(link in links for links in users)]
        for key in "beside_ship", "needs_ship":
            for name in (name for name in getattr(link.line.transfer, key) if name not in used):
                path = ("lines", link.name, "transfer", key)
                yield Finding(path, name, "the line uses no equipment of this name", spelling_hint(name, used))


def _joined(user: Iterable[str]) -> str:
    return " + ".join(user)
