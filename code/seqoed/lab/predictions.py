"""`seqoed predict`: the fitted model at given inputs, with how far to trust it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..arrays import Array, describe
from ..errors import ConvergenceError, InputError
from ..mixtures.mixture import is_one_level
from ..model import predict_or_nan
from .analysis import Analysis

LEVEL = 0.95


@dataclass(frozen=True)
class Predictions:
    """`sigma` is the standard deviation of `y`, and `lower` to `upper` holds 95% of new results.

    All are NaN where the model fails, and the interval is infinite for an output without a [sigma].
    """

    x: Array
    y: Array
    sigma: Array
    lower: Array
    upper: Array
    warnings: tuple[str, ...]


def predict(fit: Analysis, at: Path | None) -> Predictions:
    """At the inputs in a measurement file, or else over [space]."""
    from scipy.special import stdtrit

    if not fit.estimate.fit.converged:
        raise ConvergenceError("the fit did not converge, so nothing was predicted")
    lab, model = fit.lab, fit.lab.model
    x, warnings = _points(fit, at)
    y = predict_or_nan(model, x, fit.theta)
    good = np.isfinite(y).all(axis=1)
    if not good.any():
        model.predict(x, fit.theta)  # raises, with the cause
    if not good.all():
        first = describe(model.inputs, x[good.argmin()])
        warnings.append(f"The model has no solution at {np.sum(~good)} point(s), such as {first}.")

    sigma, noise = np.full(y.shape, np.nan), np.full(y.shape, np.nan)
    sigma[good] = fit.estimate.information.uncertainty(x[good], fit.theta)
    noise[good] = np.einsum("nii->ni", fit.errors_at(model, x[good]).covariance(fit.theta))
    noise[np.isinf(noise) & lab.accuracy.measured] = 0  # a relative error of a zero
    # An error that had to be taken from the residuals is itself uncertain, which Student's t
    # covers.
    dof = np.where(fit.scatter.factors > 1, np.maximum(fit.scatter.dof, 1), np.inf)
    half = stdtrit(dof, (1 + LEVEL) / 2) * np.sqrt(sigma**2 + noise)
    lower, upper = y - half, y + half
    if lab.mixture and lab.accuracy.measured[0]:
        lower[:, 0], upper[:, 0] = np.maximum(lower[:, 0], 0), np.minimum(upper[:, 0], 1)
    if lab.parameters.automatic and not is_one_level(
        model.inputs[1], np.r_[lab.records.x[:, 1], x[:, 1]]
    ):
        warnings.append(
            f"Some points lie at another {model.inputs[1]} than the data, for which "
            f"{' and '.join(lab.parameters.automatic)} are held. The uncertainties leave that out, "
            "so they are too small there."
        )
    return Predictions(x, y, sigma, lower, upper, tuple(warnings))


def _points(fit: Analysis, at: Path | None) -> tuple[Array, list[str]]:
    if at is None:
        return fit.lab.plan.candidates, []
    file = fit.lab.reader.read(at)
    x = np.column_stack([file.get(name) for name in fit.lab.model.inputs])
    if not len(x):
        raise InputError(f"{at}: there is no row to predict at")
    return x, [f"{remark}." for remark in file.remarks]
