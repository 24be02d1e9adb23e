"""Replanning: repair an earlier plan with few changes, keep its first hours, and charge for straying from it."""
