"""The plan: rates, recipes and marginal values with no lineup."""
