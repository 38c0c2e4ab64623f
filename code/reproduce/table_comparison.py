"""Every published value beside the regenerated one."""

from typing import Any

from .files import frame
from .tables import Column, Table, number

LABELS = {
    "estimate": "Estimate",
    "sse": "$S$ at the estimate",
    "rmse": r"$\rho$",
    "sigma-lin": r"$\sqrt{n}\,\sigma^{\mathrm{lin}}$",
    "sigma-sam": r"$\sigma^{\mathrm{sam}}$",
    "sigma-sam-mean": r"$\sigma^{\mathrm{sam}}$, mean deviation",
    "batch": r"Batch, $\varsigma = I$",
}


def show(value: Any) -> str:
    return value if isinstance(value, str) else number("#.4g" if abs(value) < 1 else ".3f")(value)


def table() -> Table:
    columns = [
        Column("quantity", "Quantity", LABELS.__getitem__, "l"),
        Column("entry", "Entry", lambda entry: entry.replace("y1", "v"), "l"),
        Column("published", "Published", show),
        Column("regenerated", "Regenerated", show),
        Column("deviation", "Deviation / %", number("+z.2f", 0.01)),
        Column("tolerance", "Tolerance / %", number("g", 0.01)),
        Column("verdict", "Verdict"),
    ]
    return Table(columns, frame("comparison", "checks"), group="quantity")
