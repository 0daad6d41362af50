class CannotRun(Exception):
    """A server cannot do what a scenario needs. The reason is reported in place of a figure."""
