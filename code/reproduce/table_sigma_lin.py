"""Worst-case σ_lin: times √n, as the paper tabulates it, and as its formula gives it."""

from .files import load
from .tables import DESIGN, Table, design_rows, output_columns


def table() -> Table:
    rows = design_rows(load("fits")["designs"], sigma_lin_scaled="", sigma_lin="_unscaled")
    symbol = r"\sigma_#^{\mathrm{lin}}"
    return Table(
        [*DESIGN, *output_columns(r"\sqrt{n}\," + symbol), *output_columns(symbol, "_unscaled")],
        rows,
    )


if __name__ == "__main__":
    table().save("sigma-lin")
