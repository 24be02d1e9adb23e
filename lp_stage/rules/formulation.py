"""Puts the rules together into one model."""

from cases.solving.grid import Frame
from cases.solving.problem import Problem
from lp_stage.rules import equipment_rules, flow_rules, lineup_rules, objective, recipe_rules, ship_rules
from lp_stage.rules.variables import SlotModel


def formulate(
    problem: Problem,
    frame: Frame,
    *,
    penalty: float | None = None,
    run_penalty: float = 0.0,
    least_slot: float = 0.0,
    by_gauges: bool = False,
) -> SlotModel:
    """Every rule but quality, whose rows the caller chooses."""
    model = SlotModel(problem, frame, penalty, least_slot, by_gauges)
    for rule in (
        *flow_rules.RULES,
        lineup_rules.transfers,
        lineup_rules.line_limits_min_run,
        lineup_rules.one_at_a_time,
        lineup_rules.line_limits_min_volume,
        lineup_rules.level_recovery,
        lineup_rules.needs,
        lineup_rules.duties,
        ship_rules.unbroken,
        ship_rules.demurrage,
        equipment_rules.equipment,
        lineup_rules.run_limits,
        recipe_rules.recipes,
    ):
        rule(model)
    objective.transitions(model, run_penalty)
    objective.hourly_costs(model)
    use = lineup_rules.TankUse(model)
    lineup_rules.standing_gauge(model, use)
    lineup_rules.standing_gauge_volumes(model, use)
    lineup_rules.release(model, use)
    return model
