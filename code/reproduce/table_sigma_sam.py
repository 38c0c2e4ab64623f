"""Worst-case σ_sam, with the number of refits that failed."""

from .files import load
from .tables import DESIGN, Column, Table, design_rows, output_columns


def table() -> Table:
    counts = [Column("samples", "Refits"), Column("failed", "Failed")]
    columns = [*DESIGN, *output_columns(r"\sigma_#^{\mathrm{sam}}"), *counts]
    return Table(columns, design_rows(load("sampling"), sigma_sam=""))


if __name__ == "__main__":
    table().save("sigma-sam")
