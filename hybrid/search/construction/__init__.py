"""Builds a whole lineup from nothing, by CP-SAT or the MILP. To add a way, list its `Constructor` here."""

from functools import partial

from hybrid.search.construction.by_milp import whole_lineup
from hybrid.search.construction.by_sections import first_lineup, rebuilt
from hybrid.search.construction.interface import Constructor

CONSTRUCTORS = (
    Constructor("sections", partial(first_lineup, False), rebuild=partial(rebuilt, False)),
    Constructor("milp", whole_lineup, suits=lambda evaluator: evaluator.problem.is_small),
    Constructor("sections with their blenders", partial(first_lineup, True), rebuild=partial(rebuilt, True)),
)
