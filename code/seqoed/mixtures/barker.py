"""Barker's method: the vapor that T, P and x1 alone imply, by the Gibbs-Duhem equation.

gE/RT = x1 x2 Σ aₖ Lₖ(2 x1 - 1), with Legendre polynomials Lₖ, is fitted so that the mole fractions

yᵢ = xᵢ γᵢ Kᵢ,   Kᵢ = Pᵢ(T) / (Φᵢ P),

add up to 1. Each ln γᵢ is linear in the aₖ, so that Gauss-Newton needs only a few steps.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from ..arrays import Array

MOST_TERMS = 6


@dataclass(frozen=True)
class BarkerFit:
    y1: Array
    residuals: Array  # ln of the calculated over the measured pressure
    coefficients: Array  # first ln of the factor on each free vapor pressure, then the aₖ
    deviations: Array  # their standard errors
    terms: int


def best_barker_fit(x1: Array, ln_K: Array, free: Sequence[int] = ()) -> BarkerFit:
    """With the number of terms that the pressures support."""
    most = min(MOST_TERMS, len(np.unique(x1)) - len(free) - 2)
    fits = [barker_fit(x1, ln_K, terms, free) for terms in range(1, most + 1)]
    return min(fits, key=lambda fit: akaike(fit.residuals, len(fit.coefficients)))


def barker_fit(x1: Array, ln_K: Array, terms: int, free: Sequence[int] = ()) -> BarkerFit:
    """`ln_K` is (2, rows). The components in `free` get a fitted factor on their vapor pressure."""
    factors = np.broadcast_to(np.eye(2)[:, None, list(free)], (2, len(x1), len(free)))
    basis = np.concatenate([factors, _ln_gamma_basis(x1, terms)], axis=2)
    with np.errstate(divide="ignore"):
        ideal = np.log([x1, 1 - x1]) + ln_K

    def state(a: Array) -> tuple[Array, Array]:
        ln_y = ideal + basis @ a
        total = np.logaddexp(*ln_y)
        return total, np.exp(ln_y - total)

    a = np.zeros(basis.shape[2])
    residuals, y = state(a)
    for _ in range(100):
        inverse = np.linalg.pinv(np.einsum("in,ink->nk", y, basis))
        step = -inverse @ residuals
        step /= max(1.0, np.abs(step).max())
        while np.abs(step).max() > 1e-7 and np.sum(state(a + step)[0] ** 2) > np.sum(residuals**2):
            step /= 2
        a = a + step
        residuals, y = state(a)
        if np.abs(step).max() <= 1e-6:
            break
    scatter = math.sqrt(residuals @ residuals / max(len(x1) - len(a), 1))
    return BarkerFit(y[0], residuals, a, scatter * np.linalg.norm(inverse, axis=1), terms)


def akaike(residuals: Array, parameters: int) -> float:
    """Akaike's criterion for small samples. The lower, the better."""
    n = len(residuals)
    return n * math.log(np.mean(residuals**2) + 1e-16) + 2 * parameters * n / (n - parameters - 1)


def _ln_gamma_basis(x1: Array, terms: int) -> Array:
    """d ln γᵢ / d aₖ, as (2, rows, terms), from ln γ1 = g + x2 g' and ln γ2 = g - x1 g'."""
    L = legendre.legvander(2 * x1 - 1, terms - 1)
    dL = 2 * legendre.legval(2 * x1 - 1, legendre.legder(np.eye(terms))).T
    x = x1[:, None]
    g, slope = x * (1 - x) * L, (1 - 2 * x) * L + x * (1 - x) * dL
    return np.array([g + (1 - x) * slope, g - x * slope])
