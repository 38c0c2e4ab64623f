"""The final estimate, from all experiments."""

from .files import load
from .tables import Column, Table, number

LABELS = {
    "a12": "$a_{12}$",
    "a21": "$a_{21}$",
    "b12": "$b_{12}$ / K",
    "b21": "$b_{21}$ / K",
    "c12": "$c_{12}$",
}


def table() -> Table:
    final = load("fits")["designs"]["tot"]
    rows = [
        {
            "parameter": name,
            "value": value,
            "at_bound": "yes" if name in final["at_bound"] else "no",
        }
        for name, value in zip(LABELS, final["theta"], strict=True)
    ]
    columns = [
        Column("parameter", "Parameter", LABELS.__getitem__, "l"),
        Column("value", "Estimate", number(".5g")),
        Column("at_bound", "On a bound"),
    ]
    return Table(columns, rows)


if __name__ == "__main__":
    table().save("estimate")
