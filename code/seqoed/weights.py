"""Algorithm 1: an ε-optimal weighted design by adaptive discretization.

The sensitivity ψ(x) = (1 - α) tr(∇Ψ(M_α) (m(x) - M)) is the slope of the criterion when weight
moves to x. By convexity the design is within -min ψ of the optimum.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, Indices
from .criteria import Criterion
from .errors import ConvergenceError
from .model import Model
from .noise import Sigma
from .problem import Problem, Situation, design_problem, two_stage
from .simplex import best_weights
from .strategy import Strategy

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
    sigma: Sigma,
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
    of the predictions at the points `at`, each output in units of its `target`. For many rows of
    `theta`, Ψ is the mean over them.
    """
    situation = Situation.of(model, theta, candidates, previous, sigma, sigma_x)
    strategy = Strategy(size=1, criterion=criterion, alpha=alpha, eps=eps, at=at, target=target)
    problem = design_problem(situation, strategy, two_stage(situation, strategy))
    best = adaptive_discretization(problem, eps)
    if criterion not in ("I", "G"):  # whose optimum may well be singular
        best = _without_ridge(problem, best)
    points = situation.candidates.x[best.support]
    return WeightedDesign(points, best.weights, best.value, best.value - best.bound)


def adaptive_discretization(problem: Problem, eps: float, share: float = 0) -> Relaxation:
    """Algorithm 1. A gap of this `share` of Ψ is small enough too."""
    subset = starting_subset(problem)
    weights = np.full(len(subset), 1 / len(subset))
    R = problem.root(subset, weights)
    value, slack = problem.criterion.value(R), problem.criterion.slack(R)
    for _ in range(ITERATIONS):
        # Step 1: the best weights on the subset. G is smoothed, and its `slack` limits the
        # accuracy.
        tolerance = max(_tolerance(problem, eps, share, value), slack) / 4
        weights, R = best_weights(problem, subset, weights, tolerance)
        subset, weights = subset[weights > 0], weights[weights > 0]

        # Step 2: the strongest violator of the optimality condition among all candidates.
        gains = problem.gains(R)
        violator = gains.argmax()
        violation = max(gains[violator] - gains[subset] @ weights, 0)
        last, value = value, float(problem.criterion.value(R))
        gap = violation + (slack := problem.criterion.slack(R))

        if gap <= _tolerance(problem, eps, share, value):
            break
        if violator not in subset and violation > slack / 4:
            subset, weights = np.append(subset, violator), np.append(weights, 0)
        elif violation >= max(slack, tolerance) and (
            value == last or gap <= Criterion.round_off * problem.criterion.unit(value)
        ):
            break
        if violation < slack:  # only G: its smoothing is now the larger error
            problem, slack = replace(problem, criterion=problem.criterion.sharpened()), slack / 4
    if not gap <= max(eps, max(share, problem.criterion.round_off) * problem.criterion.unit(value)):
        raise ConvergenceError(
            f"the weights did not converge: the gap is {gap:.3g}, and eps is {eps:g}"
        )
    order = np.argsort(subset)
    return Relaxation(subset[order], weights[order], value, value - float(gap))


def starting_subset(problem: Problem) -> Indices:
    """Candidates that make M invertible: each adds the most in the directions still missing."""
    subset, (outputs, size) = list[int](), problem.F.shape[2:]
    for k, F in enumerate(problem.F):
        if subset and not problem.is_singular(np.array(subset))[k]:
            continue
        rows, missing = F.reshape(-1, size), np.eye(size)
        for _ in range(size):
            rest = rows @ missing
            row = np.einsum("ij,ij->i", rest, rest).argmax()
            subset.append(int(row) // outputs)
            missing = missing @ np.linalg.svd(rest[[row]])[2][1:].T
    return np.unique(subset)


def _without_ridge(problem: Problem, design: Relaxation) -> Relaxation:
    """Where a needed weight is so small that the ridge stood in for it, put that weight back."""
    value = float(problem.exact_value(design.support, design.weights))
    if value - design.value <= 1e-6 * problem.criterion.unit(design.value):
        return design
    support = np.union1d(design.support, starting_subset(problem))
    weights = np.zeros(len(support))
    weights[np.searchsorted(support, design.support)] = design.weights
    share = np.geomspace(1e-14, 0.1, 53)[:, None]
    mixes = (1 - share) * weights + share / len(support)
    values = problem.exact_value(np.tile(support, (len(mixes), 1)), mixes)
    if value <= values.min():
        return replace(design, value=value)
    return Relaxation(support, mixes[values.argmin()], float(values.min()), design.bound)


def _tolerance(problem: Problem, eps: float, share: float, value: float) -> float:
    """eps, but relative for a small Ψ: or a change of units would make any design optimal."""
    unit = float(problem.criterion.unit(value))
    return max(eps * min(1, unit), share * unit)
