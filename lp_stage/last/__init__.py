"""The last stage: the times, volumes and blends of one lineup, for profit, then steadiness, then room."""
