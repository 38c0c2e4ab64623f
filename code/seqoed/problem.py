"""A design problem: minimise Ψ(prior + share · Σ wᵢ FᵢᵀFᵢ) over weights w on the candidates.

The paper's two-stage problem has prior = α M(previous)/n and share = 1 - α. An exact design of
n more runs has prior = M(previous) and share = n. The basis is whitened so that equal weights
on all candidates give the identity.
"""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, Indices, as_floats, as_rows
from .criteria import Criterion, make_criterion
from .errors import InputError
from .information import BLOCK, square_root, weighted_jacobians, whitening
from .model import Model
from .noise import covariances

RIDGE = 1e-10  # makes singular designs comparable: very bad, but finite


@dataclass(frozen=True)
class Problem:
    """`F` includes the factor √share. `price` is a linear term in the weights, for costs."""

    F: Array
    prior: Array
    criterion: Criterion
    price: Array | None = None

    def matrices(self, index: Indices) -> Array:
        """FᵢᵀFᵢ for the given candidates."""
        return self.F[index].swapaxes(-1, -2) @ self.F[index]

    def root(self, index: Indices, weights: Array) -> Array:
        """R with M⁻¹ = RRᵀ for a weighted design."""
        rows = (self.F[index] * np.sqrt(weights)[:, None, None]).reshape(-1, len(self.prior))
        return inverse_roots(self.prior + rows.T @ rows)

    def is_singular(self, index: Indices) -> bool:
        values = np.linalg.eigvalsh(self.prior + self.matrices(index).sum(axis=0))
        return bool(values[0] <= RIDGE * values[-1])

    def gains(self, R: Array) -> Array:
        """-dΨ/dwᵢ for every candidate, less its price."""
        B = R @ self.criterion.expand(R, np.empty((0, *R.shape)))[0] @ R.T
        flat = self.F.reshape(len(self.F), -1)
        blocks, gains = np.kron(np.eye(self.F.shape[1]), B), np.empty(len(flat))
        for first in range(0, len(flat), BLOCK):
            part = flat[first : first + BLOCK]
            np.einsum("ij,ij->i", part @ blocks, part, out=gains[first : first + BLOCK])
        return gains if self.price is None else gains - self.price


def inverse_roots(M: Array) -> Array:
    """Triangular R with (M + ridge)⁻¹ = RRᵀ, for one M or a stack."""
    ridge = (
        RIDGE
        * np.eye(M.shape[-1])
        * np.maximum(1, 1e-4 * np.einsum("...ii->...", M))[..., None, None]
    )
    return np.linalg.inv(np.linalg.cholesky(M + ridge)).swapaxes(-1, -2)


def design_problem(
    model: Model,
    theta: ArrayLike,
    candidates: Array,
    *,
    sigma: ArrayLike,
    sigma_x: ArrayLike | None,
    criterion: str | float,
    at: ArrayLike | None,
    target: ArrayLike | None,
    previous: Array,
    share: float,
) -> Problem:
    """`previous` holds the earlier experiments' F, scaled so that Σ FᵀF is the prior."""
    F = weighted_jacobians(model, theta, candidates, sigma, sigma_x)
    stacked = np.vstack([square_root(F) * np.sqrt(share / len(F)), square_root(previous)])
    source = "the candidates and the previous experiments" if previous.any() else "the candidates"
    T = whitening(stacked, list(model.parameters), source)
    predictions = None
    if criterion in ("I", "G"):
        predictions = scaled_gradients(
            model, theta, candidates if at is None else at, sigma, target
        )
    prior = square_root(previous) @ T
    F = (F.reshape(-1, len(T)) @ (np.sqrt(share) * T)).reshape(F.shape)
    return Problem(F, prior.T @ prior, make_criterion(criterion, T, predictions))


def earlier_jacobians(
    model: Model,
    theta: ArrayLike,
    previous: ArrayLike | None,
    sigma: ArrayLike,
    sigma_x: ArrayLike | None,
) -> Array:
    if previous is None or not as_floats(previous, "previous").size:
        return np.empty((0, len(model.outputs), len(model.parameters)))
    return weighted_jacobians(
        model, theta, as_rows(previous, model.inputs, "previous"), sigma, sigma_x
    )


def two_stage(earlier: Array, alpha: Any) -> tuple[Array, float]:
    """The `previous` and `share` of the paper's problem."""
    if not len(earlier):
        return earlier, 1.0
    if not isinstance(alpha, Real) or not 0 <= float(alpha) < 1:
        raise InputError(f"alpha must be at least 0 and below 1, not {alpha!r}")
    return earlier * np.sqrt(float(alpha) / len(earlier)), 1 - float(alpha)


def targets(model: Model, sigma: ArrayLike, target: ArrayLike | None) -> Array:
    """The standard deviation wanted for each output: that of one measurement, unless given."""
    if target is None:
        return np.sqrt(np.diag(covariances(model, sigma, 1)[0]))
    wanted = np.atleast_1d(as_floats(target, "target"))
    if wanted.shape != (len(model.outputs),) or not np.all(wanted > 0) or np.isinf(wanted).all():
        raise InputError(
            f"target must be a positive standard deviation for each of {', '.join(model.outputs)} "
            f"(inf for one that does not matter); got {wanted.tolist()}"
        )
    return wanted


def scaled_gradients(
    model: Model, theta: ArrayLike, at: ArrayLike, sigma: ArrayLike, target: ArrayLike | None
) -> Array:
    """The rows ∇fⱼ(x) / targetⱼ, for every x in `at` and every output that matters."""
    wanted = targets(model, sigma, target)
    J = model.jacobian(as_rows(at, model.inputs, "at"), theta) / wanted[:, None]
    if not J.any():
        raise InputError("the predictions at the points `at` do not depend on the parameters")
    return J[:, np.isfinite(wanted)].reshape(-1, J.shape[2])
