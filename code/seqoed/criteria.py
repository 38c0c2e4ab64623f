"""Design criteria Ψ(M), with the derivatives that the weight optimisation needs.

Everything is in a whitened basis θ = T φ, where M is well conditioned. A criterion carries T
along, so its values are those of the model's own parameters. It receives R with M⁻¹ = RRᵀ, as
(samples, p, p), and gives the mean over the samples, which is as convex as each of them.

Derivatives are taken in the frame where M is the identity. There a change E of M gives

    Ψ(I + E) ≈ Ψ(I) - tr(B E) + ½ H[E, E],

and `expand` returns B and the matrix of H over the given changes S₁, S₂, ...

One more run changes M⁻¹ to R (I - ZᵀZ) Rᵀ, where Z has a row for each output. `updated` gives Ψ
from that, for many runs at once and without a factorisation of each M.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from .arrays import Array, Indices
from .errors import InputError
from .information import square_root

LEAST_POWER = 0.02  # below this Φp overflows, and its designs are those of D anyway


@dataclass(frozen=True)
class Update:
    """Z as (outputs, designs, samples, p, runs), and each run's factor on det M."""

    R: Array
    Z: Array
    growth: Array

    @classmethod
    def of(cls, R: Array, F: Array) -> "Update":
        """For runs whose Fᵀ is (outputs, samples, p, runs). Their outputs are added in turn."""
        Z, growth = R.mT @ F[:, None], np.ones(())
        for j, z in enumerate(Z):
            pivot = 1 + np.einsum("dspn,dspn->dsn", z, z)
            if j:
                along = np.einsum("jdspn,dspn->jdsn", Z[:j], z)
                pivot -= np.einsum("jdsn,jdsn->dsn", along, along)
                z -= np.einsum("jdspn,jdsn->dspn", Z[:j], along)
            z *= pivot[:, :, None] ** -0.5
            growth = growth * pivot
        return cls(R, Z, growth)

    def variances(self, K: Array) -> Array:
        """kᵀM⁻¹k for each row of K, as (designs, samples, rows, runs)."""
        k = K @ self.R
        v = np.einsum("dsap,dsap->dsa", k, k)[..., None]
        for z in self.Z:
            drop = k @ z
            v = np.subtract(v, np.square(drop, out=drop), out=drop)
        return np.asarray(v)


class Criterion(ABC):
    """The defaults suit a smooth criterion that scales like M⁻¹."""

    round_off = 1e-9  # a gap below this share of the value may be the best that doubles can show

    @abstractmethod
    def value(self, R: Array) -> Any:
        """Ψ, for one R or a stack of them."""

    @abstractmethod
    def expand(self, R: Array, S: Array) -> tuple[Array, Array]:
        """B and H."""

    def updated(self, update: Update, *, smooth: bool) -> Array | None:
        """Ψ as (designs, runs); None if that needs the whole new R."""
        return None

    def smooth(self, R: Array) -> Any:
        """The function that `expand` differentiates."""
        return self.value(R)

    def slack(self, R: Array) -> float:
        """How much smoothing adds to the optimality gap."""
        return 0.0

    def sharpened(self) -> "Criterion":
        return self

    def efficiency(self, value: float, best: float) -> float:
        """The share of the experiments with which a design of value `best` would do as well."""
        return max(best, 0) / value

    def unit(self, value: Any) -> Any:
        """The change in Ψ that counts as large."""
        return value


@dataclass(frozen=True)
class Determinant(Criterion):
    """D: ln det M⁻¹."""

    size: int
    offset: float

    def value(self, R: Array) -> Any:
        diagonal = np.einsum("...ii->...i", R)  # R is triangular
        return self.offset + 2 * np.log(diagonal).sum(axis=(-2, -1)) / R.shape[-3]

    def expand(self, R: Array, S: Array) -> tuple[Array, Array]:
        return np.broadcast_to(np.eye(self.size) / len(R), R.shape), _traces(S, S) / len(R)

    def updated(self, update: Update, *, smooth: bool) -> Array:
        return np.asarray(self.value(update.R)[:, None] - np.log(update.growth).mean(axis=1))

    def efficiency(self, value: float, best: float) -> float:
        return float(np.exp((best - value) / self.size))

    def unit(self, value: Any) -> float:
        return 1.0


@dataclass(frozen=True)
class Linear(Criterion):
    """A and I: tr(K M⁻¹ Kᵀ)."""

    K: Array

    def value(self, R: Array) -> Any:
        return np.square(self.K @ R).sum(axis=(-3, -2, -1)) / len(self.K)

    def expand(self, R: Array, S: Array) -> tuple[Array, Array]:
        B = (self.K @ R).mT @ (self.K @ R) / len(R)
        return B, 2 * _traces(B @ S, S)

    def updated(self, update: Update, *, smooth: bool) -> Array:
        return np.asarray(update.variances(self.K).sum(axis=(1, 2)) / len(self.K))


@dataclass(frozen=True)
class Power(Criterion):
    """Φp: (tr M⁻ᵖ)^(1/p), the p-norm of the covariance's eigenvalues."""

    T: Array
    p: float

    def value(self, R: Array) -> Any:
        return self._norms(np.linalg.svd(self.T @ R, compute_uv=False) ** 2).mean(axis=-1)

    def expand(self, R: Array, S: Array) -> tuple[Array, Array]:
        _, deviations, V = np.linalg.svd(self.T @ R)
        norms, p = self._norms(deviations**2)[:, None, None], self.p
        a, share = deviations[:, None] ** 2 / norms, norms / len(R)
        B, E = share * (V.mT * a**p) @ V, V @ S @ V.mT
        # The second derivative of a matrix function holds divided differences (Daleckii-Krein).
        b = a.mT
        with np.errstate(all="ignore"):
            divided = np.where(
                np.isclose(a, b, 1e-6, 0), (p - 1) * a**p, (a**p * b - b**p * a) / (a - b)
            )
        slopes = np.einsum("ksii,si->ks", E, a[:, 0] ** p)
        curvature = _traces(share * divided * E, E) - (p - 1) * (slopes * share.ravel()) @ slopes.T
        return B, 2 * _traces(B @ S, S) + curvature

    def _norms(self, variances: Any) -> Array:
        sums = np.sum((variances / variances[..., :1]) ** self.p, axis=-1)
        return np.asarray(variances[..., 0] * sums ** (1 / self.p))


@dataclass(frozen=True)
class WorstCase(Criterion):
    """G: the largest of the variances vₐ = kₐᵀ M⁻¹ kₐ.

    It has corners, so the solver works on τ ln Σ exp(vₐ/τ) for ever smaller τ. The gap stays
    proven: with μ the softmax weights, Σ μₐvₐ is convex and nowhere above the maximum.
    """

    K: Array
    tau: float
    round_off = 1e-6

    def value(self, R: Array) -> Any:
        return self._variances(R).max(axis=-1).sum(axis=-1) / len(self.K)

    def smooth(self, R: Array) -> Any:
        v = self._variances(R)
        soft = v.max(axis=-1) + self.tau * np.log(self._excess(v).sum(axis=-1))
        return soft.sum(axis=-1) / len(self.K)

    def updated(self, update: Update, *, smooth: bool) -> Array:
        v = update.variances(self.K)
        if smooth:  # it only guides the search, and single precision is three times as fast
            top = v.max(axis=2)
            v -= top[:, :, None]
            terms = np.maximum(np.multiply(v, 1 / self.tau, dtype=np.float32), -60)
            return np.asarray(
                (top + self.tau * np.log(np.exp(terms).sum(axis=2))).sum(axis=1) / v.shape[1]
            )
        return np.asarray(v.max(axis=2).sum(axis=1) / v.shape[1])

    def slack(self, R: Array) -> float:
        v = self._variances(R)
        return float(v.max(axis=1).sum() - np.vdot(v, self._softmax(v))) / len(v)

    def worst(self, R: Array) -> Indices:
        """The row of K with the largest variance, for each sample."""
        return np.asarray(self._variances(R).argmax(axis=-1))

    def sharpened(self) -> "WorstCase":
        return replace(self, tau=self.tau / 4)

    def expand(self, R: Array, S: Array) -> tuple[Array, Array]:
        k = R.mT @ self._columns
        mu = self._softmax(np.einsum("spa,spa->sa", k, k))
        if k.size > 2000:
            active = np.flatnonzero(mu.max(axis=0) > 1e-17)
            k, mu = k.take(active, axis=2), mu.take(active, axis=1)
        B = (k * mu[:, None]) @ k.mT / len(R)
        if not len(S):
            return B, np.empty((0, 0))
        slopes = np.einsum("kspa,spa->ksa", S @ k, k)
        slopes -= np.einsum("ksa,sa->ks", slopes, mu)[..., None]
        return B, 2 * _traces(B @ S, S) + _traces(slopes * mu, slopes) / (self.tau * len(R))

    @cached_property
    def _columns(self) -> Array:
        return np.ascontiguousarray(self.K.mT)

    def _variances(self, R: Array) -> Array:
        k = R.mT @ self._columns
        return np.asarray(np.einsum("...pa,...pa->...a", k, k))

    def _excess(self, v: Array) -> Array:
        return np.asarray(np.exp(np.maximum((v - v.max(axis=-1, keepdims=True)) / self.tau, -60)))

    def _softmax(self, v: Array) -> Array:
        terms = self._excess(v)
        return np.asarray(terms / terms.sum(axis=1, keepdims=True))


def make_criterion(name: str | float, T: Array, predictions: Array | None) -> Criterion:
    """`predictions` holds the gradients of the scaled predictions, which I and G need."""
    if name in ("D", 0):
        return Determinant(T.shape[1], 2 * float(np.linalg.slogdet(T)[1].mean()))
    if name in ("A", 1):
        return Linear(T)
    if predictions is not None:
        K = predictions @ T
        if name == "I":
            return Linear(np.stack([square_root(rows) / np.sqrt(len(rows)) for rows in K]))
        largest = np.square(K).sum(axis=2).max(axis=1).mean()
        return WorstCase(K[:, K.any(axis=(0, 2))], tau=0.05 * largest)
    return Power(T, float(name))


def check_criterion(name: object) -> None:
    if isinstance(name, str) and name in ("D", "A", "I", "G"):
        return
    if not isinstance(name, Real) or not (name == 0 or LEAST_POWER <= float(name) < np.inf):
        raise InputError(
            f"criterion must be 'D', 'A', 'I', 'G' or a finite number p ≥ {LEAST_POWER} for Φp, "
            f"not {name!r}"
        )


def _traces(A: Array, S: Array) -> Array:
    """The matrix of tr(Aᵢ Sⱼ), summed over the samples, for symmetric Sⱼ."""
    size = math.prod(S.shape[1:])
    return A.reshape(len(A), size) @ S.reshape(len(S), size).T
