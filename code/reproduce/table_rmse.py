"""The error on all experiments of the model fitted to each design."""

from .files import load
from .tables import DESIGN, Column, Table, design_rows, number, output_columns


def table() -> Table:
    rows = [
        {**row, "c12": row["theta"][4]} for row in design_rows(load("fits")["designs"], rmse="")
    ]
    fit = [Column("sse", "$S$", number(".3f")), Column("c12", "$c_{12}$", number(".3f"))]
    return Table([*DESIGN, *output_columns(r"\rho_#"), *fit], rows)


if __name__ == "__main__":
    table().save("rmse")
