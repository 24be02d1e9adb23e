"""The neighbourhoods of a schedule. To add one, write a `Neighbourhood`, and list it here."""

from hybrid.search.improvement.neighbourhoods.anneal_runs import ANNEAL_RUNS
from hybrid.search.improvement.neighbourhoods.fix_and_optimise import FIX_AND_OPTIMISE, SAMPLE
from hybrid.search.improvement.neighbourhoods.line_up_again import LINE_UP_SECTION, REORDER_TANKS
from hybrid.search.improvement.neighbourhoods.restart_blends import RESTART_BLENDS
from hybrid.search.improvement.neighbourhoods.solve_afresh import SOLVE_AFRESH

NEIGHBOURHOODS = (REORDER_TANKS, LINE_UP_SECTION, FIX_AND_OPTIMISE, SAMPLE, SOLVE_AFRESH, ANNEAL_RUNS, RESTART_BLENDS)
