"""The experiments that refine the factorial designs."""

from .tables import Table, measurements


def table() -> Table:
    return measurements("factorial-designs")
