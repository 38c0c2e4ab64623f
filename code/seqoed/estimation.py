"""Weighted least squares within bounds: min Σ (f(xᵢ, θ) - yᵢ)ᵀ ς⁻¹ (f(xᵢ, θ) - yᵢ).

With errors in the inputs, `orthogonal` turns the fit into a sequence of such problems.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, apply, as_results, as_rows, as_vector, check_count, describe
from .errors import InputError
from .information import pseudo_whitening
from .least_squares import Minima, Residuals, minimize, on_log_scale
from .model import Model
from .noise import covariances, input_variances, whiteners
from .orthogonal import Distances, Linearised

DRAWS_PER_START = 16
FINALISTS = 3


@dataclass(frozen=True)
class Fit:
    """A least-squares estimate.

    `covariance` is M⁻¹ for the stated errors, whatever the residuals say; it is infinite for the
    `unidentified` parameters. `residuals` are weighted, y minus f, and NaN where nothing was
    measured. `dof` is the number of measured values less the number of identified directions.
    """

    theta: Array
    sse: float
    covariance: Array
    residuals: Array
    dof: int
    converged: bool
    at_bound: tuple[str, ...]
    unidentified: tuple[str, ...]


def fit(
    model: Model,
    x: ArrayLike,
    y: ArrayLike,
    *,
    sigma: ArrayLike,
    sigma_x: ArrayLike | None = None,
    start: ArrayLike | None = None,
    starts: int = 48,
    seed: int = 0,
) -> Fit:
    """The best of the local fits from `starts` random points, and from `start` if it is given.

    Mask the entries of `y` that were not measured (`numpy.ma`). A fit that did not converge, or
    that leaves a parameter open, warns and says so in its result.
    """
    x, y, covariance = _measurements(model, x, y, sigma)
    variances = input_variances(model, sigma_x, len(x))
    check_count(starts, "starts", least=1 if start is None else 0)
    check_count(seed, "seed", least=0)
    known = (
        np.empty((0, len(model.parameters)))
        if start is None
        else inside_box(model, start, "start")[None]
    )
    rng = np.random.default_rng(seed)

    W = whiteners(covariance)
    best = _global_minimum(model, x, y, W, known, starts, rng)
    if variances is None:
        return _summary(model, x, y, W, best.theta[0], bool(best.converged[0]))

    def solve(problem: Linearised, theta: Array, widely: bool) -> Minima:
        return _global_minimum(model, *problem, theta[None], starts * widely, rng)

    problem, theta, converged = Distances(model, x, y, covariance, variances).minimize(best, solve)
    return _summary(model, *problem, theta, converged)


def inside_box(model: Model, theta: ArrayLike, label: str) -> Array:
    values = as_vector(theta, list(model.parameters), label)
    for (name, (lower, upper)), value in zip(model.parameters.items(), values, strict=True):
        if not lower <= value <= upper:
            raise InputError(
                f"{label} has {name} = {value:g}, outside its bounds [{lower:g}, {upper:g}]"
            )
    return values


def random_starts(
    residuals: Residuals, target: Array, count: int, rng: np.random.Generator
) -> Array:
    """Each start is the best of a few random draws from the box.

    Boxes tend to be far wider than the answer. So where one holds zero, two starts in three shrink
    towards it by up to four decades: all parameters by one factor, or each by its own.
    """
    (lower, upper), log = residuals.box, on_log_scale(residuals.box)
    uniform = rng.random((count, DRAWS_PER_START, len(lower)))
    shrink = 1e-4 ** rng.random(uniform.shape)
    shrink[0::3], shrink[2::3] = shrink[0::3, :, :1], 1
    draws = (lower + uniform * (upper - lower)) * np.where((lower <= 0) & (upper >= 0), shrink, 1)
    decades = lower[log] * (upper[log] / lower[log]) ** uniform[..., log]
    draws[..., log] = np.where(np.arange(count)[:, None, None] % 3 < 2, decades, draws[..., log])
    sse = residuals.gram(draws.reshape(-1, len(lower)), target)[-1, -1]
    return np.asarray(draws[np.arange(count), sse.reshape(count, -1).argmin(axis=1)])


def _global_minimum(
    model: Model, x: Array, y: Array, W: Array, known: Array, count: int, rng: np.random.Generator
) -> Minima:
    """A short descent from every start, and a full one from the most promising ends."""
    residuals, target = Residuals.of(model, x, W), apply(W, y).T.ravel()
    starts = known
    if count:
        starts = np.vstack([known, random_starts(residuals, target, count, rng)])
        rough = minimize(residuals, target, starts, tolerance=1e-6, iterations=40)
        starts = rough.theta[np.argsort(rough.sse)[:FINALISTS]]
    final = minimize(residuals, target, starts, tolerance=1e-11, iterations=1000, damping=1e-8)
    if not np.isfinite(final.sse).any():
        try:
            model.jacobian(x, starts[0])
        except InputError as error:
            raise InputError(
                f"the model fails at every start in the bounds; for one, {error}. Check the "
                "bounds, and use casadi.exp and the like: math.exp gives NaN on symbols."
            ) from None
        raise InputError(
            f"the residuals overflow, as for {describe(list(model.parameters), starts[0])}"
        )
    k = [np.argmin(final.sse * np.where(final.converged, 1, 1 + 1e-9))]
    return Minima(final.theta[k], final.sse[k], final.converged[k])


def _measurements(
    model: Model, x: ArrayLike, y: ArrayLike, sigma: ArrayLike
) -> tuple[Array, Array, Array]:
    x = as_rows(x, model.inputs, "x")
    values, measured = as_results(y, model.outputs, len(x))
    covariance = covariances(model, sigma, len(x)) + np.zeros((len(x), 1, 1))
    i, j = np.nonzero(~measured)
    covariance[i, j, j] = np.inf
    return x, values, covariances(model, covariance, len(x))


def _summary(model: Model, x: Array, y: Array, W: Array, theta: Array, converged: bool) -> Fit:
    names, (lower, upper) = np.array(list(model.parameters)), model._box
    residuals, measured = apply(W, y - model.predict(x, theta)), W.any(axis=2)
    T, unknown = pseudo_whitening(W @ model.jacobian(x, theta))
    at_bound = np.isclose(theta, lower, 1e-9, 0) | np.isclose(theta, upper, 1e-9, 0)
    if not converged:
        warnings.warn("the fit did not converge", RuntimeWarning, stacklevel=3)
    if unknown.any():
        warnings.warn(
            f"the data cannot identify {', '.join(names[unknown])}", RuntimeWarning, stacklevel=3
        )
    return Fit(
        theta=theta,
        sse=float(np.sum(residuals**2)),
        covariance=np.where(unknown | unknown[:, None], np.inf, T @ T.T),
        residuals=np.where(measured, residuals, np.nan),
        dof=int(measured.sum()) - T.shape[1],
        converged=converged,
        at_bound=tuple(names[at_bound].tolist()),
        unidentified=tuple(names[unknown].tolist()),
    )
