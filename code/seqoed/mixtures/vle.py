"""The bubble point of a binary mixture under extended Raoult's law, as a `Model`:

    yᵢ Φᵢ P = xᵢ γᵢ(x1, T) Pᵢ(T),   y1 + y2 = 1.

Φᵢ is 1 for an ideal vapor. Each Pᵢ may have a fitted factor exp(shiftᵢ).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import casadi as ca
import numpy as np

from ..errors import InputError
from ..model import Bounds, Model, with_limits
from .activity import NRTL, Activity
from .vapor_pressure import VaporPressure, boiling_points

SHIFTS = ("shift1", "shift2")


class Vapor(Protocol):
    def ln_corrections(self, y1: Any, T: Any, P: Any, ln_saturated: Any) -> tuple[Any, Any]: ...


def bubble_point(
    vapor_pressures: Sequence[VaporPressure],
    activity: Activity | None = None,
    *,
    mode: str = "isobaric",
    bounds: Bounds | None = None,
    limits: bool = True,
    shifts: bool = False,
    vapor: Vapor | None = None,
) -> Model:
    """The model (x1, P) → (y1, T), or (x1, T) → (y1, P) with mode="isothermal".

    `activity` is NRTL unless given, and `bounds` replaces the named parameters' search ranges.
    Fits keep to the activity model's plausibility `limits`, unless those are lifted. `shifts` adds
    the parameters shift1 and shift2, which want a prior. `vapor` is ideal unless given.
    """
    liquid = activity or NRTL()
    if len(vapor_pressures) != 2:
        raise InputError(f"a binary mixture needs 2 vapor pressures, not {len(vapor_pressures)}")
    if mode not in ("isobaric", "isothermal"):
        raise InputError(f"mode must be 'isobaric' or 'isothermal', not {mode!r}")
    parameters: dict[str, Sequence[float]] = {**liquid.bounds}
    parameters |= dict.fromkeys(SHIFTS, (-1.0, 1.0)) if shifts else {}
    if unknown := set(bounds or {}) - set(parameters):
        raise InputError(
            f"bounds names {min(unknown)!r}; the parameters are {', '.join(parameters)}"
        )

    law = _Raoult(vapor_pressures, liquid, shifts, vapor, isobaric=mode == "isobaric")
    model = Model.implicit(
        law.balance,
        law.outputs,
        law.guess,
        inputs=["x1", "P" if law.isobaric else "T"],
        outputs=["y1", "T" if law.isobaric else "P"],
        parameters={**parameters, **(bounds or {})},
    )
    return with_limits(model, law.limited) if limits and hasattr(liquid, "limited") else model


@dataclass(frozen=True)
class _Raoult:
    """The states are 1/T if the pressure is set, and then the two ln Φ if the vapor is real.

    In 1/T, ln P is nearly a straight line, so Newton needs about three steps.
    """

    pure: Sequence[VaporPressure]
    liquid: Any
    shifts: bool
    vapor: Vapor | None
    isobaric: bool

    def state(self, s: Any, x: Any, theta: Any) -> tuple[Any, Any, Any, list[Any]]:
        """y1, T, the sum of the partial pressures, and each ln Pᵢ."""
        T = 1 / s[0] if self.isobaric else x[1]
        ln_P = [
            p.ln_pressure(T) + (theta[k - 2] if self.shifts else 0) for k, p in enumerate(self.pure)
        ]
        ln_gamma = self.liquid.ln_gamma(x[0], T, theta)
        p1, p2 = (
            share * ca.exp(ln_gamma[k] + ln_P[k] - (s[k - 2] if self.vapor else 0))
            for k, share in enumerate((x[0], 1 - x[0]))
        )
        return p1 / (p1 + p2), T, p1 + p2, ln_P

    def balance(self, s: Any, x: Any, theta: Any) -> list[Any]:
        y1, T, total, ln_P = self.state(s, x, theta)
        equations = [ca.log(total / x[1])] if self.isobaric else []
        if self.vapor:
            ln_phi = self.vapor.ln_corrections(y1, T, x[1] if self.isobaric else total, ln_P)
            equations += [ca.exp(s[k - 2] - ln_phi[k]) - 1 for k in (0, 1)]
        return equations

    def outputs(self, s: Any, x: Any, theta: Any) -> list[Any]:
        y1, T, total, _ = self.state(s, x, theta)
        return [y1, T if self.isobaric else total]

    def guess(self, x: Any, theta: Any) -> list[Any]:
        states = [0, 0] if self.vapor else []
        if not self.isobaric:
            return states
        u1, u2 = self.inverse_boiling_points(x[1])
        return [x[0] * u1 + (1 - x[0]) * u2, *states]

    def limited(self, x: Any, theta: Any) -> list[tuple[str, Any]]:
        """The liquid's limits at the set temperature, or where each dilute end boils."""
        ends = [1 / u for u in self.inverse_boiling_points(x[1])] if self.isobaric else [x[1]]
        return [pair for T in ends for pair in self.liquid.limited(T, theta).items()]

    def inverse_boiling_points(self, P: Any) -> list[Any]:
        """Roughly, by Clausius and Clapeyron."""
        known, lines = np.array([5e4, 3e5]), []
        for pure in self.pure:
            if not np.isfinite(T := boiling_points(pure, known)).all():
                raise InputError(
                    f"{pure!r} gives no boiling point near 1 bar; check its constants and units"
                )
            lines.append(np.polyfit(np.log(known), 1 / T, 1).tolist())
        return [intercept + slope * ca.log(P) for slope, intercept in lines]
