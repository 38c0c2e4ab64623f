"""The experiments that each strategy needed in simulated campaigns."""

from .files import frame
from .tables import Column, Table, number


def table() -> Table:
    rows = frame("campaigns")
    limit = rows["limit"].max()

    def count(value: float) -> str:
        return f"{value:g}" if value <= limit else f"$>{limit}$"

    columns = [
        Column("mixture", "Mixture", align="l"),
        Column("strategy", "Strategy", align="l"),
        Column("campaigns"),
        Column("median", "Median", count),
        Column("least", "Least", count),
        Column("most", "Most", count),
        Column("short", "Fell short"),
        Column("failed"),
        Column("fewer", "Fewer / %", number(".0f", 0.01)),
    ]
    return Table(columns, rows, group="mixture")
