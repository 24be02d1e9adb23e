"""What only the solvers share: the event grid, the problem by period, sections, tracers, cuts and budgets."""
