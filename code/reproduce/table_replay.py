"""The three batches, designed again under both covariances."""

from .files import load
from .tables import Column, Table, design_label, grid_cells, number


def table() -> Table:
    rows = [
        {
            "after": before,
            "covariance": covariance,
            "published": grid_cells(replay["published"]),
            "regenerated": grid_cells(replay["batch"]),
            "efficiency": replay["efficiency"],
            "distance": max(replay["distances"]),
        }
        for before, both in load("replay").items()
        for covariance, replay in both.items()
    ]
    columns = [
        Column("after", "After", design_label, "l"),
        Column("covariance", r"$\varsigma$", align="l"),
        Column("published", "Published batch"),
        Column("regenerated", "Regenerated batch"),
        Column("efficiency", "Efficiency", number(".3f")),
        Column("distance", "Distance", number(".3f")),
    ]
    return Table(columns, rows, group="after")


if __name__ == "__main__":
    table().save("replay")
