"""The true error of the predictions, in a simulated lab that does not follow the fitted model."""

from .files import frame
from .tables import Column, Table, number


def table() -> Table:
    columns = [
        Column(
            "shifts", "Vapor pressures", lambda fitted: "fitted" if fitted else "as listed", "l"
        ),
        Column("strategy", "Strategy", align="l"),
        Column("y1", "$v$, median", number(".4f")),
        Column("y1_90", "$v$, 9 in 10", number(".4f")),
        Column("T", "$T$ / K, median", number(".2f")),
        Column("T_90", "$T$ / K, 9 in 10", number(".2f")),
    ]
    return Table(columns, frame("campaigns", "errors"), group="shifts")
