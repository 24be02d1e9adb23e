"""Ships, equipment, quotas and premiums, fitted around a random plant's known schedule."""

from datetime import timedelta
from random import Random

from attrs import evolve

import hybrid
from cases.calendars import joined
from tests.properties.examples import known


def with_ships(seed):
    """The plant with each of some random additions under which its schedule stays valid; and that schedule."""
    example, rng = known(seed), Random(seed)
    case, moves = example.case, example.schedule.transfers
    for add in _cargoes, _ships, _ships, _equipment, _equipment, _equipment, _quota, _quota, _premium:
        changed, named = add(case, moves, rng)
        try:
            if hybrid.check(changed, hybrid.Schedule(named)).valid:
                case, moves = changed, named
        except hybrid.CaseError:
            continue
    return case, hybrid.Schedule(moves)


def _clock(case, hour):
    return case.start + timedelta(minutes=int(60 * hour))


def _cargoes(case, moves, rng):
    name = rng.choice(list(case.sources))
    own, cargoes, named = [m for m in moves if m.from_ == name], [], {}
    for start, end in joined((m.start, m.end) for m in own):
        served = [m for m in own if start <= m.start < end]
        named |= dict.fromkeys(served, f"cargo-{len(cargoes)}")
        cargo = hybrid.Cargo(
            name=named[served[0]],
            arrives=_clock(case, start - rng.choice([0, 2])),
            volume=sum(m.volume for m in served),
            to=rng.choice([None, sorted({m.to for m in served})]),
            due=_clock(case, end + rng.choice([-3, 0, 40])),
            demurrage=rng.choice([0, 50]),
        )
        cargoes.append(cargo)
    source = evolve(case.sources[name], rate=None, max_rate=2 * sum(m.rate for m in own) + 1, cargoes=cargoes)
    moves = [evolve(m, cargo=named.get(m, m.cargo)) for m in moves]
    return evolve(case, sources={**case.sources, name: source}), moves


def _ships(case, moves, rng):
    name = rng.choice(list(case.outlets))
    orders = case.outlets[name].orders or [hybrid.Order(during=f"{case.start} to {case.end}")]
    terms = {"due": _clock(case, rng.uniform(0, 12)), "demurrage": rng.choice([0, 30]), "price": rng.choice([None, 70])}
    orders = [evolve(order, unbroken=rng.random() < 0.7, **terms) for order in orders]
    return evolve(case, outlets={**case.outlets, name: evolve(case.outlets[name], orders=orders)}), moves


def _equipment(case, moves, rng):
    users = rng.sample(rng.choice([list(case.lines), [*case.sources, *case.outlets]]), rng.choice([1, 2, 2]))
    piece = hybrid.Equipment(users=users, changeover=rng.choice([0, 0.5, 1]), changeover_cost=rng.choice([0, 40]))
    return evolve(case, equipment={**case.equipment, f"piece-{len(case.equipment)}": piece}), moves


def _quota(case, moves, rng):
    lines = rng.sample(list(case.lines), rng.choice([1, 2]))
    runs = [run for run in hybrid.Schedule(moves).runs() if run.line in lines]
    carried = sum(run.volume for run in runs)
    quota = hybrid.Quota(lines=lines, min=0.9 * carried, max=1.1 * carried, max_runs=rng.choice([None, len(runs)]))
    return evolve(case, quotas=[*case.quotas, quota]), moves


def _premium(case, moves, rng):
    name, qualities = rng.choice(list(case.outlets)), [q for source in case.sources.values() for q in source.quality]
    premiums = {
        q: hybrid.Premium(per_unit=rng.choice([-2, 3]), base=1) for q in rng.sample(qualities, len(qualities[:1]))
    }
    return evolve(case, outlets={**case.outlets, name: evolve(case.outlets[name], premiums=premiums)}), moves
