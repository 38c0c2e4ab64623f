"""Published against regenerated values, each with its deviation, tolerance and verdict."""

from statistics import fmean

from .case import case_study
from .files import Row, load, published, save

OUTPUTS = ("y1", "T")
MEASURES = {
    "rmse": ("rmse", 0.005),
    "sigma-lin": ("sigma_lin_scaled", 0.01),
    "sigma-sam": ("sigma_sam", 0.30),
}


def check(
    quantity: str, entry: str, old: object, new: object, deviation: float, tolerance: float
) -> Row:
    return {
        "quantity": quantity,
        "entry": entry,
        "published": old,
        "regenerated": new,
        "deviation": deviation,
        "tolerance": tolerance,
        "verdict": "pass" if abs(deviation) <= tolerance else "FAIL",
    }


def relative(quantity: str, entry: str, old: float, new: float, tolerance: float) -> Row:
    return check(quantity, entry, old, new, new / old - 1, tolerance)


def estimate_checks(final: Row) -> list[Row]:
    case, old = (
        case_study(),
        {row["parameter"]: float(row["value"]) for row in published("estimate")},
    )
    sse = float(
        (((case.model.predict(case.x, list(old.values())) - case.y) / case.sigma) ** 2).sum()
    )
    rows = [
        relative("estimate", name, old[name], new, 0.01)
        for name, new in zip(old, final["theta"], strict=True)
    ]
    return [*rows, check("sse", "excess", sse, final["sse"], max(final["sse"] / sse - 1, 0), 0)]


def measure_checks(quantity: str, designs: Row) -> list[Row]:
    key, tolerance = MEASURES[quantity]
    return [
        relative(
            quantity,
            f"{row['design']} {output}",
            float(row[output]),
            designs[row["design"]][key][j],
            tolerance,
        )
        for j, output in enumerate(OUTPUTS)
        for row in published(quantity)
    ]


def batch_checks(replay: Row) -> list[Row]:
    """The deviation is the published batch's loss of efficiency, or its share of other points."""
    rows = []
    for before, both in replay.items():
        old, new = both["identity"]["published"], both["identity"]["batch"]
        if before == "oed1":
            deviation, tolerance = both["identity"]["efficiency"] - 1, 0.03
        else:
            deviation, tolerance = fmean(cell not in new for cell in old), 0
        rows.append(check("batch", f"after {before}", old, new, deviation, tolerance))
    return rows


if __name__ == "__main__":
    fits = load("fits")
    sampled = measure_checks("sigma-sam", load("sampling"))
    checks = [
        *estimate_checks(fits["designs"]["tot"]),
        *measure_checks("rmse", fits["designs"]),
        *measure_checks("sigma-lin", fits["designs"]),
        *sampled,
        check(
            "sigma-sam-mean",
            "all",
            None,
            None,
            fmean(abs(row["deviation"]) for row in sampled),
            0.12,
        ),
        *batch_checks(load("replay")),
    ]
    variants = {
        variant: measure_checks("rmse", fits[variant]) + measure_checks("sigma-lin", fits[variant])
        for variant in ("realigned", "printed")
    }
    save("comparison", {"checks": checks, **variants})
