"""Worst-case σ_sam, with the number of refits that failed."""

from .files import frame
from .tables import DESIGN, Column, Table, output_columns, outputs


def table() -> Table:
    counts = [Column("samples", "Refits"), Column("failed", "Failed")]
    columns = [*DESIGN, *output_columns(r"\sigma_#^{\mathrm{sam}}", spec="#.3g"), *counts]
    return Table(columns, outputs(frame("sampling", "designs"), "sam_"))
