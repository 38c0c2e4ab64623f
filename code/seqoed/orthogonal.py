"""Orthogonal distance regression: the true inputs u are unknowns too, and each row costs

    (f(u, θ) - y)ᵀ ς⁻¹ (f(u, θ) - y) + (u - x)ᵀ ςₓ⁻¹ (u - x).

With f linearised about the best u, that is ordinary least squares with the effective covariance.
So two steps alternate, and each is kept only if it lowers the true cost.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Array, apply
from .least_squares import Minima
from .model import Model
from .noise import effective, whiteners

SWEEPS, HALVINGS = 100, 12
TOLERANCE = 1e-10  # on the gain that a step forecasts, relative to the cost

Linearised = tuple[Array, Array, Array]  # the x, y and W of an ordinary problem


@dataclass(frozen=True)
class Distances:
    model: Model
    x: Array
    y: Array
    covariance: Array
    variances: Array

    def minimize(
        self, first: Minima, solve: Callable[[Linearised, Array, bool], Minima]
    ) -> tuple[Linearised, Array, bool]:
        """The last linearisation, θ, and whether it converged.

        `solve(problem, start, widely)` fits an ordinary problem; `widely` adds random starts.
        """
        theta = first.theta[0]
        u, cost = self.project(theta, self.x)
        for sweep in range(SWEEPS):
            problem = self.linearised(u, self.model._slopes(u, theta))
            ends = [
                solve(problem, theta, widely)
                for widely in ([True, False] if sweep < 2 else [False])
            ]
            local, gain = ends[-1].theta[0], cost - min(end.sse[0] for end in ends)
            if gain <= TOLERANCE * (1 + cost):
                return problem, theta, bool(ends[-1].converged[0])
            shorter = [theta + (local - theta) / 2**k for k in range(1, HALVINGS)]
            for trial in [*(end.theta[0] for end in ends), *shorter]:
                moved, lower = self.project(trial, u)
                if lower < cost:
                    theta, u, cost = trial, moved, lower
                    break
            else:
                return problem, theta, bool(cost - ends[-1].sse[0] <= 1e-6 * (1 + cost))
        return self.linearised(u, self.model._slopes(u, theta)), theta, False

    def linearised(self, u: Array, slopes: Array) -> Linearised:
        W = whiteners(effective(self.covariance, slopes, self.variances))
        return u, self.y - apply(slopes, self.x - u), W

    def project(self, theta: Array, u: Array) -> tuple[Array, float]:
        """The best true inputs, by Gauss-Newton steps from u or from x, and their total cost."""
        costs, recorded = self.costs(theta, u), self.costs(theta, self.x)
        u, costs = np.where((recorded < costs)[:, None], self.x, u), np.minimum(costs, recorded)
        for _ in range(SWEEPS if np.isfinite(costs).all() else 0):
            slopes = self.model._slopes(u, theta)
            _, y, W = self.linearised(u, slopes)
            misfit = apply(W, y - self.model.predict(u, theta))
            step = self.x - u + self.variances * apply((W @ slopes).swapaxes(1, 2), misfit)
            busy, before = costs - np.sum(misfit**2, axis=1) > 1e-12 * (1 + costs), costs.sum()
            for k in range(HALVINGS):
                if not busy.any():
                    break
                trial = self.costs(theta, u + step / 2**k)
                better = busy & (trial < costs)
                u, costs = (
                    np.where(better[:, None], u + step / 2**k, u),
                    np.where(better, trial, costs),
                )
                busy &= ~better
            if costs.sum() == before:
                break
        return u, float(costs.sum())

    @cached_property
    def _weights(self) -> Array:
        return whiteners(self.covariance)

    @np.errstate(all="ignore")
    def costs(self, theta: Array, u: Array) -> Array:
        """Of each row; inf where the model fails."""
        errors = apply(self._weights, self.model._values(u, theta[None])[0].T - self.y)
        shifts = np.where(self.variances > 0, (u - self.x) ** 2 / self.variances, 0)
        total = np.sum(errors**2, axis=1) + shifts.sum(axis=1)
        return np.where(np.isnan(total), np.inf, total)
