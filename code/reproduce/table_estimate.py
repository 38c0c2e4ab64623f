"""The final estimate, from all experiments, with its profile intervals."""

from .files import by_design, frame
from .tables import Column, Table, number

LABELS = {
    "a12": "$a_{12}$",
    "a21": "$a_{21}$",
    "b12": "$b_{12}$ / K",
    "b21": "$b_{21}$ / K",
    "c12": "$c_{12}$",
}


def table() -> Table:
    final = by_design("fits").to_dict("index")["tot"]
    rows = frame("intervals").assign(value=final["theta"])
    rows["at_bound"] = rows["parameter"].isin(final["at_bound"]).map({True: "yes", False: "no"})
    columns = [
        Column("parameter", "Parameter", LABELS.__getitem__, "l"),
        Column("value", "Estimate", number(".8g"), digits=8),
        Column("at_bound", "On a bound"),
        Column("lower", "95% interval, from", number("g")),
        Column("upper", "to", number("g")),
    ]
    return Table(columns, rows)
