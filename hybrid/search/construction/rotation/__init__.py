"""Tanks that take one feed in turn and ship to one outlet: a rough model of them, quick enough to evolve plans on."""
