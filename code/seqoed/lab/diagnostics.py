"""What a careful reader of a fit would point out, in plain words. No check can cost the result."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

import numpy as np

from ..errors import InputError
from ..files.units import PLAIN_IS_SI
from ..model import box
from .analysis import Analysis
from .experiments import tolerances
from .mixture_checks import MIXTURE_CHECKS

OUTLIER = 4.5  # studentised residual
FEWEST_ALONE = 8  # values of each output, below which all outputs are judged together
MOST_ROWS = 5  # that one kind of warning names
FAR_OFF = {"fraction": 0.05, "temperature": 0.01, None: 0.1}  # a misfit that suggests a wrong unit
FAILURES = (InputError, ArithmeticError, ValueError, RuntimeError, IndexError)

Item = TypeVar("Item")


def diagnose(fit: Analysis) -> list[str]:
    checks = {
        "the search": _search,
        "the residuals": _misfit,
        "the parameters": _parameters,
        "outliers": _outliers,
        "missed plans": _far_from_plan,
        **(MIXTURE_CHECKS if fit.lab.mixture else {}),
    }
    found = list(fit.lab.warnings)
    for name, check in checks.items():
        found += attempt(check, fit, name, found)
    return list(dict.fromkeys(found))


def attempt(
    check: Callable[[Analysis], Iterable[Item]], fit: Analysis, name: str, problems: list[str]
) -> list[Item]:
    """What the check finds. If it fails on the way, that is one more of the `problems`."""
    found = list[Item]()
    try:
        with np.errstate(all="ignore"):
            found.extend(check(fit))
    except FAILURES as error:
        problems.append(f"The part on {name} is incomplete: {str(error).rstrip('.')}.")
    return found


def _search(fit: Analysis) -> Iterator[str]:
    result = fit.estimate.fit
    if not result.converged:
        yield "The fit did not converge: do not rely on it. Narrow or hold some [parameters]."
    elif result.reached == 1 < result.starts:
        yield (
            f"Only one of {result.starts} starts reached this minimum, so a better one may exist. "
            "Narrow the ranges under [parameters]."
        )
    if result.at_limit:
        yield (
            f"The plausibility limit {' and '.join(result.at_limit)} is active: without it, the "
            "fit would bend sharply where there are no data. Measure more dilute mixtures"
            + (
                ""
                if fit.lab.mixture and fit.lab.mixture.shifts
                else ", or set fit_vapor_pressures = true"
            )
            + ". To lift it, set plausibility_limits = false under [mixture]."
        )


def _misfit(fit: Analysis) -> Iterator[str]:
    if fit.scatter.factors.max() == 1:
        return
    yield (
        f"Lack of fit: the residuals are {fit.misfit}. Either [sigma] is too small or the model "
        "misses something. The uncertainties are enlarged to match"
        + (", and the fit is weighted to match" if fit.scatter.refitted else "")
        + "; more experiments will not remove a bias."
    )
    for j, name in enumerate(fit.lab.model.outputs):
        kind = fit.lab.reader.vocabulary.kind(name)
        size = 1 if kind == "fraction" else np.sqrt(np.mean(fit.predicted[:, j] ** 2))
        if fit.scatter.factors[j] > 30 and fit.rmse[j] > FAR_OFF.get(kind, FAR_OFF[None]) * size:
            yield f"Residuals this large suggest a wrong unit, or a wrong model. {PLAIN_IS_SI}"


def _parameters(fit: Analysis) -> Iterator[str]:
    model, result = fit.lab.model, fit.estimate.fit
    wide = fit.standard_errors > np.ptp(box(model), axis=0)
    vague = [n for n, w in zip(model.parameters, wide, strict=True) if w or n in result.on_plateau]
    for name in result.at_bound:
        yield (
            f"{name} = {fit.values[name]:g} is at a bound of its range, so the standard errors are "
            "only a guide; the report has better intervals. [parameters] can widen the range."
        )
    if vague:
        yield (
            f"Not identifiable from these data: {', '.join(vague)}. The standard error exceeds the "
            "whole range. Measure at other settings, or do not interpret the value."
        )


def _outliers(fit: Analysis) -> Iterator[str]:
    """Judge each residual by the others of its output, allowing for its pull on the fit."""
    lab, estimate = fit.lab, fit.estimate
    if estimate.fit.dof < 2:
        return
    leverage = np.square(estimate.jacobians @ estimate.information.T).sum(axis=2)
    z = np.abs(estimate.fit.residuals) / np.sqrt(np.maximum(1 - leverage, 1e-3))
    score, counts = np.zeros(z.shape), np.isfinite(z).sum(axis=0)
    used = np.flatnonzero(counts)
    for j in used[:, None] if counts[used].min() >= FEWEST_ALONE else [used]:
        dof = np.sum((1 - leverage[:, j]) * np.isfinite(z[:, j]))
        rest = np.maximum(np.nansum(estimate.fit.residuals[:, j] ** 2) - z[:, j] ** 2, 0)
        others = np.sqrt(rest / max(dof - 1, 1))
        # The median unmasks a second outlier, but it is far too small if the model is biased.
        others = np.clip(1.48 * np.nanmedian(z[:, j]), 0.6 * others, others)
        score[:, j] = np.nan_to_num(z[:, j] / np.maximum(1 / fit.scatter.factors[j], others))
    for i in np.argsort(-score.max(axis=1))[:MOST_ROWS]:
        if score[i].max() > OUTLIER:
            name = lab.model.outputs[j := score[i].argmax()]
            show = lab.units[name].show
            yield (
                f"Outlier: {lab.records.labels[i]} has {name} = {show(lab.records.y[i, j])}, and "
                f"the fit has {show(fit.predicted[i, j], 5)}: {score[i, j]:.0f} times the scatter "
                "of the other rows. Check it; it is still in the fit."
            )


def _far_from_plan(fit: Analysis) -> Iterator[str]:
    records = fit.lab.records
    limit = np.maximum(tolerances(fit.lab.plan.candidates), 1e-6 * np.abs(records.x))
    far = np.argwhere(np.abs(records.x - records.planned) > limit)
    for i, j in far[:MOST_ROWS]:
        name = fit.lab.model.inputs[j]
        unit = fit.lab.units[name]
        yield (
            f"Far from its plan: {records.labels[i]} has {name} = {unit.show(records.x[i, j])}, "
            f"but {unit.show(records.planned[i, j])} was planned. Is the result in the right row?"
        )
    if len(far) > MOST_ROWS:
        yield f"{len(far) - MOST_ROWS} more realised inputs are far from their plans."
