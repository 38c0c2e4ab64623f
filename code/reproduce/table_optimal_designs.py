"""The experiments of the three optimal batches."""

from .tables import Table, measurements


def table() -> Table:
    return measurements("optimal-designs")


if __name__ == "__main__":
    table().save("optimal-designs")
