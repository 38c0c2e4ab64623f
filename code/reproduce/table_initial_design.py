"""The six initial experiments."""

from .tables import Table, measurements


def table() -> Table:
    return measurements("initial-design")
