"""Relaxations whose profit no valid schedule can beat."""
