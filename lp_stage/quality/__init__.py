"""Tracers and specs as linear rows: exact to first order, relaxed, or restricted."""
