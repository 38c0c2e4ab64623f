"""A precision goal: whether it is met, whether the data allow the claim, and how far away it is."""

import math
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array
from .estimation import Fit
from .information import pseudo_whitening
from .model import Model
from .problem import design_problem
from .weights import adaptive_discretization

SIGNIFICANCE = 0.01
MOST_EXPERIMENTS = 100_000


def error_scale(estimate: Fit) -> float:
    """The residuals as a multiple of the stated errors, if a χ² test finds them larger; else 1."""
    if estimate.dof < 1:
        return 1.0
    # Wilson and Hilferty's quantile is within 1%, and spares every command the import of SciPy.
    spread, ratio = math.sqrt(2 / (9 * estimate.dof)), estimate.sse / estimate.dof
    limit = (1 - spread**2 + NormalDist().inv_cdf(1 - SIGNIFICANCE) * spread) ** 3
    return math.sqrt(ratio) if ratio > limit else 1.0


def worst_uncertainty(model: Model, theta: Array, F: Array, at: ArrayLike) -> Array:
    """The largest σ_lin of each output, given the experiments' weighted Jacobians F; may be inf."""
    T, unknown = pseudo_whitening(F)
    if unknown.any():
        return np.full(len(model.outputs), np.inf)
    return np.asarray(np.linalg.norm(model.jacobian(at, theta) @ T, axis=2).max(axis=0))


def experiments_needed(
    model: Model,
    theta: Array,
    candidates: Array,
    earlier: Array,
    *,
    sigma: ArrayLike,
    sigma_x: ArrayLike | None,
    at: ArrayLike,
    target: ArrayLike,
) -> int | None:
    """The fewest further experiments whose G-optimal weights meet the target; None if out of reach.

    Whole runs do a little worse than weights, so this is a lower bound at the present θ.
    """
    too_few, enough, count = 0, MOST_EXPERIMENTS + 1, 1
    while enough - too_few > 1:
        problem = design_problem(
            model, theta, candidates, sigma=sigma, sigma_x=sigma_x, criterion="G",
            at=at, target=target, previous=earlier, share=count,
        )  # fmt: skip
        unit = problem.criterion.value(np.eye(len(theta)))
        variance = adaptive_discretization(problem, 1e-3 * max(1, unit)).bound
        too_few, enough = (too_few, count) if variance <= 1 else (count, enough)
        # Variance falls roughly as 1/n, which points to the next count to try.
        guess = math.ceil((len(earlier) + count) * variance) - len(earlier)
        count = min(max(guess, too_few + 1), enough - 1)
    return enough if enough <= MOST_EXPERIMENTS else None
