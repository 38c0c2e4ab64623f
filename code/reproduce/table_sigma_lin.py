"""Worst-case σ_lin: times √n, as the paper tabulates it, and as its formula gives it."""

from .files import frame
from .tables import DESIGN, Table, output_columns, outputs


def table() -> Table:
    rows = frame("fits", "designs").pipe(outputs, "scaled_").pipe(outputs, "lin_", "_unscaled")
    symbol = r"\sigma_#^{\mathrm{lin}}"
    scaled, unscaled = output_columns(r"\sqrt{n}\," + symbol), output_columns(symbol, "_unscaled")
    return Table([*DESIGN, *scaled, *unscaled], rows)
