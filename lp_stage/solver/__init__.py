"""Linear programs as arrays, and HiGHS, which solves them. Nothing here knows the plant."""
