"""Proves bounds while the search goes on."""
