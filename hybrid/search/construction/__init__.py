"""Builds a whole lineup from nothing, by CP-SAT or the MILP."""
