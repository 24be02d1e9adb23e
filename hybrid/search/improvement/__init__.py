"""Adaptive large neighbourhood search, within local-branching cuts."""
