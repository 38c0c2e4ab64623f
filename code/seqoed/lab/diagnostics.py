"""What a careful reader of a fit would point out, in plain words."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Array
from ..estimation import Fit
from ..files.units import PLAIN_IS_SI
from ..goal import error_scale
from ..information import pseudo_whitening, weighted_jacobians
from .experiments import tolerances
from .phases import mixture_warnings
from .study import Study

OUTLIER = 4.5  # studentised residual
MOST_ROWS = 10  # that one kind of warning names


def standard_errors(estimate: Fit) -> Array:
    """Enlarged with the residuals, where those exceed the stated errors."""
    return error_scale(estimate) * np.sqrt(np.diag(estimate.covariance))


def diagnose(study: Study, estimate: Fit) -> list[str]:
    return [
        *study.warnings,
        *_fit_warnings(study, estimate),
        *_outliers(study, estimate),
        *_far_from_plan(study),
        *mixture_warnings(study, estimate.theta),
    ]


def _fit_warnings(study: Study, estimate: Fit) -> Iterator[str]:
    if not estimate.converged:
        yield "The fit did not converge: do not rely on it. Narrow or hold some [parameters]."
    if (scale := error_scale(estimate)) > 1:
        yield (
            f"Lack of fit: the residuals are {scale:.1f} times the stated errors (chi-square "
            f"{estimate.sse:.0f} on {estimate.dof} degrees of freedom). Either [sigma] is too "
            "small or the model misses something. Uncertainties are enlarged by that factor; a "
            "bias of the model is not in them, and more experiments will not remove it."
        )
    if scale > 30:
        yield f"Residuals this large suggest a wrong unit in [sigma] or the data. {PLAIN_IS_SI}"
    values = study._values(estimate.theta)
    for name in estimate.at_bound:
        yield (
            f"{name} = {values[name]:g} is at a bound of its range, so the standard errors are "
            "only a guide. Widen the range or hold it under [parameters]."
        )
    widths = np.ptp(study.model._box, axis=0)
    if vague := np.array(list(study.model.parameters))[standard_errors(estimate) > widths].tolist():
        yield (
            f"Not identifiable from these data: {', '.join(vague)}. The standard error exceeds the "
            "whole range. Measure at other settings, or hold one under [parameters]."
        )


def _outliers(study: Study, estimate: Fit) -> Iterator[str]:
    """Judge each residual by the scatter of the others, allowing for its pull on the fit."""
    if estimate.dof < 2:
        return
    F = weighted_jacobians(
        study.model, estimate.theta, study.x, study._covariances(), study._input_errors()
    )
    leverage = np.square(F @ pseudo_whitening(F)[0]).sum(axis=2)
    z = np.abs(estimate.residuals) / np.sqrt(np.maximum(1 - leverage, 1e-3))
    others = np.sqrt(np.maximum(estimate.sse - z**2, 0) / (estimate.dof - 1))
    score = np.nan_to_num(z / np.maximum(1, np.minimum(others, 1.48 * np.nanmedian(z))))
    predicted = study.model.predict(study.x, estimate.theta)
    for i in np.argsort(-score.max(axis=1))[:MOST_ROWS]:
        if score[i].max() > OUTLIER:
            name = study.model.outputs[j := score[i].argmax()]
            unit = study._setup.units[name]
            yield (
                f"Outlier: {study._setup.records.labels[i]} has {name} = "
                f"{unit.show(study.y[i, j])}, and the fit has {unit.show(predicted[i, j])}: "
                f"{score[i, j]:.0f} times the scatter of the other rows. Check it; it is still in "
                "the fit."
            )


def _far_from_plan(study: Study) -> Iterator[str]:
    records = study._setup.records
    limit = np.maximum(tolerances(study.candidates), 1e-6 * np.abs(records.x))
    far = np.argwhere(np.abs(records.x - records.planned) > limit)
    for i, j in far[:MOST_ROWS]:
        name = study.model.inputs[j]
        unit = study._setup.units[name]
        yield (
            f"Far from its plan: {records.labels[i]} has {name} = {unit.show(records.x[i, j])}, "
            f"but {unit.show(records.planned[i, j])} was planned. Is the result in the right row?"
        )
    if len(far) > MOST_ROWS:
        yield f"{len(far) - MOST_ROWS} more realised inputs are far from their plans."
