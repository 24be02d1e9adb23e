"""The LP of a lineup as a Pyomo model."""
