"""The experiments of the three optimal batches."""

from .tables import Table, measurements


def table() -> Table:
    return measurements("optimal-designs")
