"""The six initial experiments."""

from .tables import Table, measurements


def table() -> Table:
    return measurements("initial-design")


if __name__ == "__main__":
    table().save("initial-design")
