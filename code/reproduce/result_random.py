"""oed3 beside designs of its size: init, and other measured rows drawn at random."""

import numpy as np
import pandas as pd

import seqoed
from seqoed.arrays import Array, Indices

from .case import AT, case_study, estimate, pair, within_limits
from .files import Row, save

DRAWS = 200


def measures(case: seqoed.CaseStudy, theta: Array, rows: Indices) -> Row:
    """A short search will do. One descent will not: round-off can send it to another minimum."""
    x, y = case.x[rows], case.y[rows]
    fit = seqoed.fit(case.model, x, y, sigma=case.sigma, start=theta, starts=8)
    rmse = seqoed.rmse(case.model, fit.theta, case.x, case.y)
    lin = seqoed.linearized_uncertainty(case.model, theta, x, sigma=case.sigma, at=AT)
    weighted = np.sqrt(np.mean((rmse / case.sigma) ** 2))
    return pair(rmse, "rmse_") | {"rmse_weighted": weighted} | pair(lin.max(axis=0), "lin_")


def draws(case: seqoed.CaseStudy, theta: Array, count: int) -> pd.DataFrame:
    init, rng = case.designs["init"], np.random.default_rng(0)
    others, size = np.setdiff1d(case.designs["tot"], init), len(case.designs["oed3"]) - len(init)
    designs = (np.r_[init, rng.choice(others, size, replace=False)] for _ in range(count))
    return pd.DataFrame(measures(case, theta, rows) for rows in designs)


if __name__ == "__main__":
    case, theta = within_limits(case_study()), estimate()
    drawn = draws(case, theta, DRAWS)
    named = {name: measures(case, theta, case.designs[name]) for name in ("oed3", "fed3")}
    table = pd.DataFrame(named).assign(
        low=drawn.quantile(0.05),
        median=drawn.median(),
        high=drawn.quantile(0.95),
        better=drawn.lt(pd.Series(named["oed3"])).mean(),
    )
    save("random", {"measures": table.reset_index(names="measure"), "draws": drawn})
