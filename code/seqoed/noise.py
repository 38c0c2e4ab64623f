"""Measurement errors, and the weights W with WᵀW = ς⁻¹ that make them independent and of size 1.

An infinite variance marks an output that is not measured: its row and column of W are zero.
Errors in the inputs add (df/dx) ςₓ (df/dx)ᵀ to ς, which is called the effective covariance.
"""

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, as_floats
from .errors import InputError
from .model import Model


def covariances(model: Model, sigma: ArrayLike, n: int, label: str = "sigma") -> Array:
    """ς as (1, outputs, outputs), or (n, outputs, outputs) if every row has its own."""
    given, size = as_floats(sigma, label), len(model.outputs)
    if given.shape in ((), (size,)):
        deviations = np.broadcast_to(given, size)
        for name, value in zip(model.outputs, deviations, strict=True):
            if not value > 0:
                raise InputError(f"{label} must be positive, but is {value:g} for {name}")
        given = np.diag(deviations**2)
    if given.shape not in ((size, size), (n, size, size)):
        raise InputError(
            f"{label} has shape {given.shape}; expected a standard deviation for each of "
            f"{', '.join(model.outputs)}, a ({size}, {size}) covariance, or {n} of those"
        )
    given = given.reshape(-1, size, size)
    finite = _measured_part(given)[0]
    if not np.isfinite(finite).all() or not np.allclose(finite, finite.swapaxes(1, 2), atol=0):
        raise InputError(f"the covariance {label} must be symmetric and free of NaN")
    try:
        np.linalg.cholesky(finite)
    except np.linalg.LinAlgError:
        raise InputError(f"the covariance {label} must be positive definite") from None
    if np.isinf(np.einsum("nii->ni", given)).all():
        raise InputError(f"{label} is infinite throughout, so nothing is measured")
    return given


def input_variances(model: Model, sigma_x: ArrayLike | None, n: int) -> Array | None:
    """The diagonal of ςₓ as (n, inputs), or None for exact inputs."""
    if sigma_x is None:
        return None
    given, size = np.atleast_1d(as_floats(sigma_x, "sigma_x")), len(model.inputs)
    if given.shape not in ((size,), (n, size)) or not np.all((given >= 0) & (given < np.inf)):
        raise InputError(
            f"sigma_x must be a finite standard deviation, 0 or more, for each of "
            f"{', '.join(model.inputs)}; got {given.tolist()}"
        )
    return np.broadcast_to(given**2, (n, size)) if given.any() else None


def effective(covariance: Array, slopes: Array, variances: Array) -> Array:
    return covariance + (slopes * variances[:, None]) @ slopes.swapaxes(1, 2)


def whiteners(covariance: Array) -> Array:
    finite, measured = _measured_part(covariance)
    return np.linalg.inv(np.linalg.cholesky(finite)) * measured


def weights_at(
    model: Model, theta: ArrayLike, x: Array, sigma: ArrayLike, sigma_x: ArrayLike | None
) -> Array:
    """W for experiments at x."""
    covariance = covariances(model, sigma, len(x))
    if (variances := input_variances(model, sigma_x, len(x))) is not None:
        covariance = effective(covariance, model._slopes(x, theta), variances)
    return whiteners(covariance)


def _measured_part(covariance: Array) -> tuple[Array, Array]:
    known = np.einsum("nii->ni", covariance) != np.inf
    measured = known[:, :, None] & known[:, None, :]
    return np.where(measured, covariance, np.eye(known.shape[1])), measured
