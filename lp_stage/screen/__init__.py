"""Judges hundreds of lineups a second, on one LP that is kept alive."""
