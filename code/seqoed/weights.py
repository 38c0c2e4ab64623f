"""Algorithm 1: an ε-optimal weighted design by adaptive discretization.

The sensitivity ψ(x) = (1 - α) tr(∇Ψ(M_α) (m(x) - M)) is the slope of the criterion when weight
moves to x. By convexity the design is within -min ψ of the optimum.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, Indices, as_rows, check_positive
from .criteria import Criterion
from .errors import ConvergenceError
from .model import Model
from .problem import Problem, design_problem, earlier_jacobians, two_stage
from .simplex import best_weights

ITERATIONS = 2000


@dataclass(frozen=True)
class WeightedDesign:
    """`value` is Ψ, and `gap` the proven bound on its distance from the optimum."""

    points: Array
    weights: Array
    value: float
    gap: float


@dataclass(frozen=True)
class Relaxation:
    """A weighted design as indices into the candidates. `bound` is below every design's Ψ."""

    support: Indices
    weights: Array
    value: float
    bound: float


def optimal_weights(
    model: Model,
    theta: ArrayLike,
    candidates: ArrayLike,
    *,
    sigma: ArrayLike,
    criterion: str | float = "D",
    previous: ArrayLike | None = None,
    alpha: float = 0.5,
    eps: float = 5e-5,
    at: ArrayLike | None = None,
    target: ArrayLike | None = None,
    sigma_x: ArrayLike | None = None,
) -> WeightedDesign:
    """The weights that minimise Ψ(α M(previous) + (1 - α) M), or Ψ(M) without `previous`.

    `criterion` is "D", "A", a number p for Φp, or "I" or "G": the mean or the largest variance
    of the predictions at the points `at`, each output in units of its `target`.
    """
    candidates = as_rows(candidates, model.inputs, "candidates")
    check_positive(eps, "eps")
    earlier, share = two_stage(earlier_jacobians(model, theta, previous, sigma, sigma_x), alpha)
    problem = design_problem(
        model, theta, candidates, sigma=sigma, sigma_x=sigma_x, criterion=criterion,
        at=at, target=target, previous=earlier, share=share,
    )  # fmt: skip
    best = adaptive_discretization(problem, eps)
    return WeightedDesign(
        candidates[best.support], best.weights, best.value, best.value - best.bound
    )


def adaptive_discretization(problem: Problem, eps: float) -> Relaxation:
    subset = starting_subset(problem)
    weights = np.full(len(subset), 1 / len(subset))
    value = problem.criterion.value(problem.root(subset, weights))
    for _ in range(ITERATIONS):
        # Step 1: the best weights on the subset.
        weights = best_weights(problem, subset, weights, _tolerance(problem, eps, value) / 4)
        subset, weights = subset[weights > 0], weights[weights > 0]

        # Step 2: the strongest violator of the optimality condition among all candidates.
        R = problem.root(subset, weights)
        gains = problem.gains(R)
        violator = gains.argmax()
        violation = max(gains[violator] - gains[subset] @ weights, 0)
        last, value = value, float(problem.criterion.value(R))
        gap = violation + problem.criterion.slack(R)

        if gap <= _tolerance(problem, eps, value):
            break
        if violation < gap / 2:  # only G: its smoothing is now the larger error
            problem = replace(problem, criterion=problem.criterion.sharpened())
        elif violator not in subset:
            subset, weights = np.append(subset, violator), np.append(weights, 0)
        elif value == last or gap <= Criterion.round_off * problem.criterion.unit(value):
            break
    if not gap <= max(eps, problem.criterion.round_off * problem.criterion.unit(value)):
        raise ConvergenceError(
            f"the weights did not converge: the gap is {gap:.3g}, and eps is {eps:g}"
        )
    order = np.argsort(subset)
    return Relaxation(subset[order], weights[order], value, value - float(gap))


def starting_subset(problem: Problem) -> Indices:
    """Candidates that make M invertible: each adds the most in the directions still missing."""
    size = len(problem.prior)
    rows, missing, subset = problem.F.reshape(-1, size), np.eye(size), []
    for _ in range(size):
        rest = rows @ missing
        row = np.einsum("ij,ij->i", rest, rest).argmax()
        subset.append(row // problem.F.shape[1])
        missing = missing @ np.linalg.svd(rest[[row]])[2][1:].T
    return np.unique(subset)


def _tolerance(problem: Problem, eps: float, value: float) -> float:
    """eps, but relative for a small Ψ: or a change of units would make any design optimal."""
    return eps * min(1, problem.criterion.unit(value))
