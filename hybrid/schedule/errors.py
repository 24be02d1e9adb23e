"""What is raised about a schedule."""


class ScheduleError(ValueError):
    """A schedule, or a request about one, that cannot be used."""
