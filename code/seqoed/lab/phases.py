"""What a fitted mixture implies: azeotropes, two liquids, and whether its vapor pressures hold."""

from collections.abc import Iterator

import casadi as ca
import numpy as np

from ..arrays import Array, evenly
from ..factorial import full_factorial
from ..mixtures.mixture import Mixture, pure_rows
from ..noise import effective
from .study import Study

X1 = np.linspace(1e-4, 1 - 1e-4, 2001)
DISAGREE = 2  # standard deviations; at 1, a third of all correct rows would warn


def levels(study: Study) -> list[float]:
    """Up to four typical values of the set pressure or temperature among the measured rows."""
    values = np.sort(study.x[:, 1])
    gap = 0.02 * values[1:] if study.model.inputs[1] == "P" else 0.5
    groups = np.split(values, np.flatnonzero(np.diff(values) > gap) + 1)
    return [float(np.median(groups[k])) for k in evenly(len(groups), 4)]


def azeotropes(study: Study, theta: Array) -> list[dict[str, float]]:
    """x1, T and P wherever y1 = x1, at each of the measured levels."""
    found = []
    for level in levels(study) if study._setup.mixture else []:
        y1, other = study.model.predict(full_factorial(X1, level), theta).T
        excess = y1 - X1
        for i in np.flatnonzero((excess[:-1] * excess[1:] < 0) & (np.abs(np.diff(excess)) > 1e-13)):
            x1 = X1[i] + (X1[i + 1] - X1[i]) * excess[i] / (excess[i] - excess[i + 1])
            values = float(x1), level, float(np.interp(x1, X1, other))
            found.append(
                dict(zip((*study.model.inputs, study.model.outputs[1]), values, strict=True))
            )
    return found


def mixture_warnings(study: Study, theta: Array) -> Iterator[str]:
    if (mixture := study._setup.mixture) is None:
        return
    names = (*study.model.inputs, *study.model.outputs)
    predicted = study.model.predict(study.x, theta)
    T = np.hstack([study.x, predicted])[:, names.index("T")]
    yield from _two_liquids(study, mixture, theta, T)
    yield from _pure_components(study, mixture, theta, predicted)
    planned = np.hstack([study.candidates, study.model._values(study.candidates, theta[None])[0].T])
    T, show = np.r_[T, planned[:, names.index("T")]], study._setup.units["T"].show
    for name, correlation in zip(mixture.components, mixture.correlations, strict=True):
        if np.nanmin(T) < correlation.lowest or np.nanmax(T) > correlation.highest:
            yield (
                f"The vapor pressure of {name} is used outside its range: it holds from "
                f"{show(correlation.lowest, 4)} to {show(correlation.highest, 4)}, and the study "
                f"spans {show(np.nanmin(T), 4)} to {show(np.nanmax(T), 4)}. If you have better "
                "constants, give them under [mixture.antoine]."
            )


def _two_liquids(study: Study, mixture: Mixture, theta: Array, T: Array) -> Iterator[str]:
    """A liquid is unstable where the activity of a component falls as more of it is added."""
    for temperature in np.linspace(T.min(), T.max(), 5):
        ln_gamma = mixture.activity.ln_gamma(
            ca.DM(X1), temperature, list(study._values(theta).values())
        )[0]
        unstable = X1[1:][np.diff(np.log(X1) + ln_gamma.full().ravel()) < 0]
        if len(unstable):
            yield (
                "The fitted model predicts two liquid phases at "
                f"{study._setup.units['T'].show(temperature, 4)}, at least for x1 from "
                f"{unstable[0]:.2f} to {unstable[-1]:.2f}. Its bubble points assume one. If the "
                "liquid does not split, measure there or try another activity model."
            )
            return


def _pure_components(
    study: Study, mixture: Mixture, theta: Array, predicted: Array
) -> Iterator[str]:
    records, name = study._setup.records, study.model.outputs[1]
    state = records.by_name(study.model)
    if not any(len(pure_rows(state, k)) for k in (0, 1)):
        return
    covariance = effective(
        study._covariances(),
        study.model._slopes(study.x, theta),
        study._input_errors() ** 2 * [0, 1],
    )
    error = records.y[:, 1] - predicted[:, 1]
    score = np.abs(error) / np.sqrt(covariance[:, 1, 1])
    assert study._setup.settings.mixture is not None
    if study._setup.settings.mixture.adjust_vapor_pressures:
        remedy = "It is adjusted already, so the pure rows disagree among themselves."
    else:
        remedy = "To adjust it to the pure rows, set adjust_vapor_pressures = true under [mixture]."
    for k, component in enumerate(mixture.components):
        rows = pure_rows(state, k)
        if len(rows) and score[i := rows[score[rows].argmax()]] > DISAGREE:
            yield (
                f"The vapor pressure of {component} disagrees with the pure component in "
                f"{records.labels[i]}: {name} is off by "
                f"{study._setup.units[name].show(error[i], 2, difference=True)}, {score[i]:.0f} "
                f"times sigma. The activity parameters would absorb that. {remedy}"
            )
