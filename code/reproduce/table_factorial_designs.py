"""The experiments that refine the factorial designs."""

from .tables import Table, measurements


def table() -> Table:
    return measurements("factorial-designs")


if __name__ == "__main__":
    table().save("factorial-designs")
