"""The error on all experiments of the model fitted to each design."""

from .files import frame
from .tables import DESIGN, Column, Table, number, output_columns, outputs


def table() -> Table:
    rows = outputs(frame("fits", "designs"), "rmse_")
    rows["c12"] = rows["theta"].str[-1]
    fit = [Column("sse", "$S$", number(".3f")), Column("c12", "$c_{12}$", number(".3f"))]
    return Table([*DESIGN, *output_columns(r"\rho_#"), *fit], rows)
