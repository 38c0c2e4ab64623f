"""The best weights on a few candidates (step 1 of Algorithm 1), by an active-set Newton method."""

import numpy as np

from .arrays import Array, Indices
from .problem import Problem

ITERATIONS = 200


def best_weights(problem: Problem, subset: Indices, weights: Array, tolerance: float) -> Array:
    """Improve `weights` until no point of the subset offers more than `tolerance`, or none can."""
    matrices = problem.matrices(subset)
    price = problem.price * problem.cost[subset]
    R = problem.root(subset, weights)
    value = problem.criterion.smooth(R) + price @ weights
    for _ in range(ITERATIONS):
        S = R.mT @ matrices @ R
        B, H = problem.criterion.expand(R, S)
        gradient = price - np.einsum("ksab,sab->k", S, B)
        gradient -= gradient @ weights
        if gradient.min() >= -tolerance:
            break
        direction = _newton_direction(gradient, H, weights)
        with np.errstate(divide="ignore", invalid="ignore"):
            room = np.where(direction < 0, -weights / direction, np.inf)
        step = min(1, room.min())
        round_off = 1e-13 * (abs(value) + problem.criterion.unit(value))
        for _ in range(60):
            trial = np.where(room <= step, 0, weights + step * direction)
            trial /= trial.sum()
            R = problem.root(subset, trial)
            trial_value = problem.criterion.smooth(R) + price @ trial
            if trial_value <= value + 1e-4 * step * (gradient @ direction) + round_off:
                break
            step /= 2
        else:
            break
        if np.abs(trial - weights).max() < 1e-16:
            break
        weights, value = trial, trial_value
    return weights


def _newton_direction(gradient: Array, H: Array, weights: Array) -> Array:
    """Newton's step with a constant sum, over the support and the most promising other point."""
    free = weights > 0
    free[gradient.argmin()] = True
    while True:
        k = np.flatnonzero(free)
        # Neighbouring candidates make H singular; the shift lets weight flow to the better one.
        shift = 1e-12 * np.diag(H)[k] + 1e-9 * np.abs(gradient[k]).max()
        system = np.ones((len(k) + 1, len(k) + 1))
        system[:-1, :-1], system[-1, -1] = H[np.ix_(k, k)] + np.diag(shift), 0
        direction = np.zeros(len(weights))
        direction[k] = np.linalg.solve(system, np.append(-gradient[k], 0))[:-1]
        blocked = (weights == 0) & (direction < 0)
        if not blocked.any():
            return direction
        free &= ~blocked
