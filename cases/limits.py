"""Sizes past which an input is refused. All lie well above real use."""

FILE_BYTES = 10_000_000
UNPACKED_BYTES = 100_000_000
TABLE_ROWS = 200_000
TABLE_COLUMNS = 1_000
NESTING = 30
VALUES = 500_000
"""Values in one YAML file, with each alias counted as all that it stands for."""
BASE_FILES = 20
NODES = 3_000
LINES = 20_000
HORIZON_DAYS = 1_000
ITEM_DAYS = 1_000_000
"""Lines, nodes and ships, times the days. The search's memory follows this."""
ITEM_PERIODS = 10_000_000
"""Lines, nodes and ships, times the periods between the times at which anything in the case changes."""
QUALITY_PERIODS = 50_000_000
"""Properties, times the tanks and streams, times the periods."""
WRITTEN_OUT = 2_000_000
"""Weekly calendar entries times the days, and the lines that quotas and equipment stand for."""
ITEM_TIMES = 100_000_000
"""Lines and nodes, times the different times in a schedule."""
REPEATS = 100_000
"""Orders that the repeating ones of a case stand for."""
STEPS = 100_000
WAIT_HOURS = 1_000_000
NAME_LENGTH = 200
MAGNITUDE = 1e12
YEARS = range(1900, 3000)
