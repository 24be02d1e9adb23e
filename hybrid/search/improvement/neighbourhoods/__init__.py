"""The neighbourhoods of a schedule. To add one, write a module with a `NEIGHBOURHOOD`, and list it here."""

from hybrid.search.improvement.neighbourhoods import (
    anneal_runs,
    branch_on_loose,
    branch_on_plant,
    branch_on_sample,
    branch_on_section,
    dose_boosters,
    gather_runs,
    line_up_section,
    reorder_tanks,
    restart_blends,
    retime,
    solve_afresh,
)

NEIGHBOURHOODS = (
    reorder_tanks.NEIGHBOURHOOD,
    line_up_section.NEIGHBOURHOOD,
    branch_on_section.NEIGHBOURHOOD,
    branch_on_plant.NEIGHBOURHOOD,
    branch_on_sample.NEIGHBOURHOOD,
    branch_on_loose.NEIGHBOURHOOD,
    solve_afresh.NEIGHBOURHOOD,
    anneal_runs.NEIGHBOURHOOD,
    gather_runs.NEIGHBOURHOOD,
    retime.NEIGHBOURHOOD,
    dose_boosters.NEIGHBOURHOOD,
    restart_blends.NEIGHBOURHOOD,
)
