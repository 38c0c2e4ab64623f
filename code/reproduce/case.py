"""The case study as the library sees it, and the grid on which worst cases are taken."""

import numpy as np

import seqoed
from seqoed.arrays import Array

from .files import load

X1 = np.linspace(0, 1, 101)
AT = seqoed.full_factorial(X1, np.linspace(1e5, 3e5, 11))


def case_study(variant: str | None = None) -> seqoed.CaseStudy:
    """With the rows "realigned" or as "printed"; by default as the build was told."""
    rows = load("rows")
    return seqoed.CaseStudy.from_records(rows[variant or rows["variant"]], rows["antoine"])


def fit_designs(case: seqoed.CaseStudy) -> dict[str, seqoed.Fit]:
    return {
        name: seqoed.fit(case.model, case.x[rows], case.y[rows], sigma=case.sigma)
        for name, rows in case.designs.items()
    }


def worst_pressure(uncertainty: Array) -> Array:
    """From values at AT to curves over X1."""
    return np.asarray(uncertainty.reshape(len(X1), -1, 2).max(axis=1))
