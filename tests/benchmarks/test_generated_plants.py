import pytest

import hybrid
from benchmarks.generator import HALVES, PLANTS, PORTS, REFINERIES, TIED, generate, named_plant
from benchmarks.generator.plants import REFINERY_SHAPES, SHAPES, TIED_SHAPES, generate_plant, small_plant, small_port
from benchmarks.generator.plants.layout import KINDS, TANKS
from cases.plant import Plant
from cases.solving.budget import Budget
from cases.solving.problem import Problem
from lp_stage.bounds.relaxations import pooled_bound


@pytest.mark.parametrize("tightness", [0, 1])
@pytest.mark.parametrize("shape", SHAPES)
def test_the_known_schedule_is_valid_and_earns_what_it_states(shape, tightness):
    case, known = generate_plant(shape, 1, days=6, tanks=24 if shape == "site" else 12, tightness=tightness)
    verdict = hybrid.check(case, known)
    assert not verdict.broken
    assert known.profit == pytest.approx(verdict.profit)
    assert verdict.profit > 0


@pytest.mark.parametrize("seed", range(len(KINDS)))
def test_a_small_plant_is_small_and_solvable_but_not_by_doing_nothing(seed):
    case, known = small_plant(seed)
    assert 5 <= len(case.tanks) <= 8
    assert (case.end - case.start).days == 5
    assert hybrid.check(case, known).valid
    assert not hybrid.check(case, hybrid.Schedule([])).valid


def test_the_seed_decides_the_plant():
    assert generate_plant("spheres", 3) == generate_plant("spheres", 3)
    assert generate_plant("spheres", 3)[0].tanks != generate_plant("spheres", 4)[0].tanks


def test_tightness_narrows_orders_stocks_and_specs_around_the_same_schedule():
    (loose, known), (tight, same) = (generate_plant("blender", 2, days=5, tanks=8, tightness=t) for t in (0.2, 0.9))
    assert known.transfers == same.transfers
    for wide, narrow in zip(*(case.outlets["regular-lifting"].orders for case in (loose, tight)), strict=True):
        assert wide.min < narrow.min < narrow.max < wide.max
    lax, strict = (case.products["regular"] for case in (loose, tight))
    assert lax.final_stock < strict.final_stock
    assert lax.spec["ron"].min < strict.spec["ron"].min
    assert lax.spec["rvp"].max > strict.spec["rvp"].max


def test_a_day_tank_starts_off_spec():
    case = generate("tuning-daytanks-1")
    assert any(tank.quality["sulfur"] > case.products[tank.product].spec["sulfur"].max for tank in case.tanks.values())


def test_a_site_has_areas_that_one_unit_feeds():
    case, _ = generate_plant("site", 1, days=5, tanks=30)
    ends = [line.split(" -> ") for line in case.lines]
    fed = {to.split("-")[0] for port, to in ends if port.startswith("A1-CDU-1.")}
    assert len(fed - {"A1"}) >= 2


def test_each_half_has_two_of_every_shape():
    assert sorted(PLANTS) == sorted(f"{half}-{shape}-{n}" for half in HALVES for shape in SHAPES for n in (1, 2))


@pytest.mark.parametrize("wrong", [{"shape": "mill"}, {"tightness": 1.5}, {"days": 2}, {"tanks": 500}])
def test_what_cannot_be_generated_is_refused(wrong):
    with pytest.raises(ValueError, match=r"not one of|a plant has"):
        generate_plant(**{"shape": "pool", "seed": 1} | wrong)


@pytest.mark.parametrize("seed", range(4))
def test_a_small_port_is_small_and_solvable_but_not_by_doing_nothing(seed):
    case, known = small_port(seed, tightness=seed // 2)
    assert len(case.tanks) <= 5 and (case.end - case.start).days <= 5
    assert any(source.cargoes for source in case.sources.values())
    assert not hybrid.check(case, known).broken
    assert not hybrid.check(case, hybrid.Schedule([])).valid


@pytest.mark.parametrize(("shape", "part"), [("ship-terminal", "demurrage"), ("crude-port", "premiums")])
def test_a_port_is_found_by_its_name_and_its_known_schedule_is_valid(shape, part):
    name = f"tuning-{shape}-2"
    case, known = named_plant(name)
    verdict = hybrid.check(case, known)
    assert name in PORTS and len(case.tanks) == 9 and len(case.equipment) > 1
    assert not verdict.broken
    assert verdict.parts[part] and verdict.parts["changeovers"]


def test_tightness_narrows_a_ports_laycans_dues_and_quotas_around_the_same_schedule():
    (loose, known), (tight, same) = (small_port(2, tightness) for tightness in (0, 1))
    assert known.transfers == same.transfers
    assert loose.quotas[0].min < tight.quotas[0].min < tight.quotas[0].max < loose.quotas[0].max
    ships = list(zip(hybrid.check(loose, known).ships, hybrid.check(tight, same).ships, strict=True))
    assert sum(wide.arrives for wide, _ in ships) < sum(narrow.arrives for _, narrow in ships)
    assert sum(wide.due for wide, _ in ships) > sum(narrow.due for _, narrow in ships)


@pytest.mark.parametrize("largest", [False, True])
@pytest.mark.parametrize("shape", TIED_SHAPES)
def test_a_tied_plant_is_solvable_at_its_tightest_but_not_by_doing_nothing(shape, largest):
    tanks = TANKS[shape][largest]
    case, known = generate_plant(shape, 0, days=5, tanks=tanks, tightness=1)
    verdict = hybrid.check(case, known)
    assert len(case.tanks) == tanks <= 30
    assert not verdict.broken
    assert known.profit == pytest.approx(verdict.profit) and verdict.profit > 0
    assert verdict.parts["changeovers"] < 0
    assert not hybrid.check(case, hybrid.Schedule([])).valid


@pytest.mark.parametrize("shape", REFINERY_SHAPES)
def test_a_refinery_is_solvable_at_its_tightest_and_no_bound_lies_below_its_schedule(shape):
    case, known = generate_plant(shape, 0, days=5, tanks=TANKS[shape][0], tightness=1)
    verdict = hybrid.check(case, known)
    assert not verdict.broken and known.profit == pytest.approx(verdict.profit)
    assert not hybrid.check(case, hybrid.Schedule([])).valid
    assert pooled_bound(Problem(Plant(case)), Budget(repeatable=True)) >= known.profit > 0
    assert sum(f"{half}-{shape}-" in name for name in REFINERIES for half in HALVES[1:]) == len(REFINERIES) / 6


def test_the_refineries_use_their_rules():
    shop, column, crude = (hybrid.check(*named_plant(f"tuning-{shape}-1")) for shape in ("recipes", "modes", "assays"))
    assert shop.parts["safe_stock"] < 0 and len(shop.trace.blends) > 5
    assert len(column.trace.modes["column"]) > 3 and max(map(len, column.trace.services.values())) > 1
    assert all(len(slate.crudes) == 2 for slate in crude.trace.slates["A1-CDU-1"])


def test_each_half_has_three_of_every_tied_shape():
    assert sorted(TIED) == sorted(f"{half}-{shape}-{n}" for half in HALVES for shape in TIED_SHAPES for n in (1, 2, 3))


@pytest.mark.parametrize(("name", "grades"), [("tuning-grades-1", 3), ("tuning-lubes-3", 8)])
def test_one_blender_makes_its_grades_in_shifts(name, grades):
    case = generate(name)
    flush = case.equipment["blender-1-grade"]
    assert len(flush.users) == grades and flush.changeover > 0
    assert all(line.closed for key, line in case.lines.items() if key.startswith("blender-1 ->"))


def test_two_blenders_draw_on_a_standing_pair_at_once():
    case, known = named_plant("tuning-twins-1")
    first, second = ([t for t in known.transfers if t.line == f"C-gasoil-2 -> blender-{n}"] for n in (1, 2))
    assert not case.lines["C-gasoil-2 -> blender-1"].running
    assert any(one.start < other.end and other.start < one.end for one in first for other in second)


def test_a_column_has_one_mode_at_a_time_and_its_grades_share_a_pump():
    case = generate("tuning-campaigns-1")
    assert len(case.equipment["column"].users) == len(case.units) == 3
    assert len(case.equipment["loading-pump-1"].users) == 3


def test_a_unit_can_draw_on_two_tanks_but_not_on_three_and_no_tank_will_do_alone():
    case = generate("tuning-pairs-2")
    least, sulfur = case.lines["TA-1 -> CDU-1-header"].min_rate, case.lines["CDU-1-header -> CDU-1"].spec["sulfur"]
    assert 2 * least < case.outlets["CDU-1"].max_rate < 3 * least
    assert not any(sulfur.min <= tank.quality["sulfur"] <= sulfur.max for tank in case.tanks.values())


def test_a_coupled_site_hangs_on_one_crude_unit_and_one_berth():
    case, _ = generate_plant("coupled", 0, days=5, tanks=30)
    fed = {line.split(" -> ")[1].split("-")[0] for line in case.lines if line.startswith("A1-CDU-1.")}
    assert fed == {"A1", "A2", "A3", "A4"}
    assert len(case.equipment["A1-berth"].users) == 4
