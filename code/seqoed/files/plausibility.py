"""Could these two substances boil like this? The test behind missing units and swapped components.

The measure is the mean error, in ln P and in y1, of the best two-parameter Margules liquid. That
model is crude but flexible: real data come within a few hundredths, and a wrong unit does not.
"""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np

from ..arrays import Array
from ..mixtures.vapor_pressure import VaporPressure, pressures
from .units import SPELLINGS, Unit

POSSIBLE = 0.2  # a reading of unlabelled numbers is possible below this mean error
ABSURD = 2.5  # an error in ln P that no labelled row can have: a factor of 12
SWAP_ERROR, SWAP_GAIN = 0.03, 3  # swapped: at least this far off, and this many times better if not
ROWS = 40
NEVER_GUESSED = ("mK", "°R", "hPa", "torr", "cmHg", "inHg", "kgf/cm²")


@np.errstate(all="ignore")
def errors(pure: Sequence[VaporPressure], values: Mapping[str, Array]) -> Array:
    """The error of each row under the liquid that fits best; 0 where T or P was not measured."""
    x1, y1, T, P = (values[name] for name in ("x1", "y1", "T", "P"))
    P1, P2 = (pressures(correlation, T) for correlation in pure)

    def misfit(A12: Array, A21: Array, k: slice) -> Array:
        x, z = x1[k], 1 - x1[k]
        p1 = x * P1[k] * np.exp(z**2 * (A12 + 2 * (A21 - A12) * x))
        p2 = z * P2[k] * np.exp(x**2 * (A21 + 2 * (A12 - A21) * z))
        error = np.abs(np.log((p1 + p2) / P[k])) + np.nan_to_num(np.abs(p1 / (p1 + p2) - y1[k]))
        return np.where(np.isnan(T[k] + P[k]), 0, np.nan_to_num(error, nan=99, posinf=99))

    best, some = np.array([0.5, 0.5]), slice(None, None, 1 + len(x1) // ROWS)
    for reach in (4, 1, 0.25, 0.06):
        grid = best + reach * np.array(list(itertools.product(np.linspace(-1, 1, 13), repeat=2)))
        best = grid[misfit(grid[:, :1], grid[:, 1:], some).sum(axis=1).argmin()]
    return misfit(best[:1], best[1:], slice(None))


def mean_error(pure: Sequence[VaporPressure], values: Mapping[str, Array]) -> float:
    measured = np.isfinite(values["T"] + values["P"]).sum()
    return float(errors(pure, values).sum() / max(measured, 1))


def possible_units(
    pure: Sequence[VaporPressure],
    values: Mapping[str, Array],
    unlabelled: Sequence[tuple[str, str]],
) -> list[tuple[Unit, ...]]:
    """The units for the (variable, kind) pairs under which the rows could be real, best first."""
    options = [
        [u for u in SPELLINGS if u.kind == kind and u.name not in NEVER_GUESSED]
        for _, kind in unlabelled
    ]
    scores = {}
    for units in itertools.product(*options):
        converted = {
            name: unit.to_si(values[name])
            for (name, _), unit in zip(unlabelled, units, strict=True)
        }
        scores[units] = min(
            mean_error(order, {**values, **converted}) for order in (pure, pure[::-1])
        )
    return [units for units in sorted(scores, key=scores.__getitem__) if scores[units] < POSSIBLE]


def looks_swapped(pure: Sequence[VaporPressure], values: Mapping[str, Array]) -> bool:
    complete = np.isfinite(values["T"] + values["P"])
    if complete.sum() + np.isfinite(values["y1"][complete]).sum() < 5:
        return False
    error = mean_error(pure, values)
    return error > SWAP_ERROR and error > SWAP_GAIN * mean_error(pure[::-1], values)
