"""Vapor pressure correlations, as CasADi expressions for ln(P/Pa) with T in K."""

import math
from dataclasses import dataclass
from typing import Any, Protocol

import casadi as ca
import numpy as np


class VaporPressure(Protocol):
    def ln_pressure(self, T: Any) -> Any: ...


@dataclass(frozen=True)
class Antoine:
    """log10(P/bar) = A - B / (T/K + C)."""

    A: float
    B: float
    C: float

    def ln_pressure(self, T: Any) -> Any:
        return math.log(10) * (5 + self.A) - math.log(10) * self.B / (T + self.C)


@dataclass(frozen=True)
class Wagner:
    """ln(P/Pc) = (Tc/T) Σ aₖ (1 - T/Tc)^eₖ. Above Tc only the first, linear term continues."""

    Tc: float
    Pc: float
    a: tuple[float, ...]
    exponents: tuple[float, ...]

    def ln_pressure(self, T: Any) -> Any:
        t = 1 - T / self.Tc
        root = ca.sqrt(ca.fmax(t, 1e-12))
        terms = zip(self.a[1:], self.exponents[1:], strict=True)
        series = self.a[0] * t + sum(a * root ** round(2 * e) for a, e in terms)
        return math.log(self.Pc) + series * self.Tc / T


@dataclass(frozen=True)
class DIPPR101:
    """ln(P/Pa) = A + B/T + C ln T + D T^E."""

    A: float
    B: float
    C: float
    D: float
    E: float

    def ln_pressure(self, T: Any) -> Any:
        return self.A + self.B / T + self.C * ca.log(T) + self.D * T**self.E


@dataclass(frozen=True)
class Adjusted:
    """Another correlation times exp(shift + slope/T), to meet a lab's own pure components."""

    base: VaporPressure
    shift: float
    slope: float

    def ln_pressure(self, T: Any) -> Any:
        return self.base.ln_pressure(T) + self.shift + self.slope / T


def pressures(correlation: VaporPressure, T: Any) -> Any:
    """P in Pa at an array of temperatures."""
    return np.exp(ca.DM(correlation.ln_pressure(ca.DM(np.ravel(T)))).full().ravel())


def boiling_points(correlation: VaporPressure, P: Any) -> Any:
    """T in K at an array of pressures, to about 0.001 K; NaN outside 20 to 1500 K."""
    T = np.geomspace(20, 1500, 2000)
    with np.errstate(all="ignore"):
        ln_P = np.log(pressures(correlation, T))
        rising = np.diff(ln_P) > 0
    # Correlations have poles and turning points far from their range: keep the longest rise.
    edges = np.flatnonzero(np.diff(np.r_[False, rising & np.isfinite(ln_P[:-1]), False])).reshape(
        -1, 2
    )
    if not len(edges):
        return np.full(np.shape(P), np.nan)
    part = slice(*edges[np.argmax(np.diff(edges))])
    return 1 / np.interp(np.log(P), ln_P[part], 1 / T[part], left=np.nan, right=np.nan)
