"""What a lab can do and afford: a feasible region, and a limit on the cost of a batch."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, Mask, as_floats, check_positive
from .errors import InputError
from .model import Model
from .problem import Problem
from .weights import Relaxation, adaptive_discretization

Feasible = Callable[[Array, Array], ArrayLike]
Cost = Callable[[Array], ArrayLike]


def feasible_mask(
    model: Model, theta: ArrayLike, candidates: Array, feasible: Feasible | None
) -> Mask:
    if feasible is None:
        return np.ones(len(candidates), bool)
    mask = np.asarray(feasible(candidates, model.predict(candidates, theta)))
    if mask.shape != (len(candidates),) or mask.dtype != bool:
        raise InputError(
            f"feasible must give True or False for each of the {len(candidates)} candidates"
        )
    if not mask.any():
        raise InputError("no candidate meets the constraints; relax them or widen the design space")
    return mask


def cost_shares(candidates: Array, cost: Cost | None, max_cost: float | None) -> Array:
    """Each candidate's cost, as a share of what a batch may cost."""
    if cost is None and max_cost is None:
        return np.zeros(len(candidates))
    if not callable(cost) or max_cost is None:
        raise InputError("give both cost and max_cost, or neither; cost is a function of x")
    check_positive(max_cost, "max_cost")
    costs = as_floats(cost(candidates), "cost")
    if costs.shape != (len(candidates),) or not np.all((costs >= 0) & (costs < np.inf)):
        raise InputError(
            f"cost must give a finite number, 0 or more, for each of {len(candidates)} candidates"
        )
    if costs.min() > max_cost:
        raise InputError(
            f"the cheapest experiment costs {costs.min():g}, but the limit per batch is "
            f"{max_cost:g}"
        )
    return costs / max_cost


def with_idle(problem: Problem, shares: Array, size: int) -> tuple[Problem, Array]:
    """Where cost matters, append `size` idle runs, which cost nothing and tell nothing."""
    if shares.max() * size <= 1:
        return problem, np.zeros(len(shares))
    F = np.vstack([problem.F, np.zeros((size, *problem.F.shape[1:]))])
    return replace(problem, F=F), np.r_[shares, np.zeros(size)]


def relax_within_cost(problem: Problem, cost: Array, eps: float) -> Relaxation:
    """The best weights with Σ wᵢ costᵢ ≤ 1, by bisection on the price of a unit of cost.

    At any price, Ψ + price · (Σ wᵢ costᵢ - 1) is at most Ψ for affordable weights, so its
    minimum is a valid bound.
    """
    best = adaptive_discretization(problem, eps)
    if cost[best.support] @ best.weights <= 1:
        return best
    bound, low, high, dear = best.bound, 0.0, np.inf, best
    price = 0.1 * problem.criterion.unit(best.value)
    while high == np.inf or (
        high - low > 1e-3 * high and high > 1e-9 * problem.criterion.unit(best.value)
    ):
        design = adaptive_discretization(replace(problem, price=price * cost), eps)
        excess = cost[design.support] @ design.weights - 1
        bound = max(bound, design.bound + price * float(excess))
        if excess > 0:
            low, dear = price, design
        else:
            high, best = price, design
        price = 4 * price if high == np.inf else (low + high) / 2
    # The optimum can lie between the designs on either side of the price: keep the points of both.
    weights = np.zeros(len(cost))
    for design in (best, dear):
        weights[design.support] += design.weights / 2
    return Relaxation(np.flatnonzero(weights), weights[weights > 0], best.value, bound)
