"""The bubble point of a binary mixture under extended Raoult's law, as a `Model`:

yᵢ P = xᵢ γᵢ(x1, T) Pᵢ(T),   y1 + y2 = 1.
"""

from collections.abc import Sequence
from typing import Any

import casadi as ca
import numpy as np

from ..errors import InputError
from ..model import Bounds, Model
from .activity import NRTL, Activity
from .vapor_pressure import VaporPressure, boiling_points


def bubble_point(
    vapor_pressures: Sequence[VaporPressure],
    activity: Activity | None = None,
    *,
    mode: str = "isobaric",
    bounds: Bounds | None = None,
) -> Model:
    """The model (x1, P) → (y1, T), or (x1, T) → (y1, P) with mode="isothermal".

    `activity` is NRTL unless given, and `bounds` replaces the named parameters' search ranges.
    """
    liquid = activity or NRTL()
    if len(vapor_pressures) != 2:
        raise InputError(f"a binary mixture needs 2 vapor pressures, not {len(vapor_pressures)}")
    if mode not in ("isobaric", "isothermal"):
        raise InputError(f"mode must be 'isobaric' or 'isothermal', not {mode!r}")
    if unknown := set(bounds or {}) - set(liquid.bounds):
        raise InputError(
            f"bounds names {min(unknown)!r}; the parameters are {', '.join(liquid.bounds)}"
        )
    parameters = {**liquid.bounds, **(bounds or {})}

    def vapor(x1: Any, T: Any, theta: Any) -> list[Any]:
        """y1 and P."""
        p1, p2 = (
            x * ca.exp(ln_gamma + pure.ln_pressure(T))
            for x, ln_gamma, pure in zip(
                (x1, 1 - x1), liquid.ln_gamma(x1, T, theta), vapor_pressures, strict=True
            )
        )
        return [p1 / (p1 + p2), p1 + p2]

    if mode == "isothermal":
        return Model.explicit(
            lambda x, theta: vapor(x[0], x[1], theta),
            inputs=["x1", "T"],
            outputs=["y1", "P"],
            parameters=parameters,
        )

    # The state is 1/T, in which ln P is nearly a straight line: Newton needs about three steps.
    line1, line2 = (_clausius_clapeyron(pure) for pure in vapor_pressures)

    def guess(x: Any, theta: Any) -> Any:
        u1, u2 = (intercept + slope * ca.log(x[1]) for slope, intercept in (line1, line2))
        return x[0] * u1 + (1 - x[0]) * u2

    return Model.implicit(
        lambda s, x, theta: ca.log(vapor(x[0], 1 / s[0], theta)[1] / x[1]),
        lambda s, x, theta: [vapor(x[0], 1 / s[0], theta)[0], 1 / s[0]],
        guess,
        inputs=["x1", "P"],
        outputs=["y1", "T"],
        parameters=parameters,
    )


def _clausius_clapeyron(pure: VaporPressure) -> list[float]:
    """Slope and intercept of 1/T against ln P."""
    P = np.array([5e4, 3e5])
    T = boiling_points(pure, P)
    if not np.isfinite(T).all():
        raise InputError(f"{pure} gives no boiling point near 1 bar; check its constants and units")
    return [float(value) for value in np.polyfit(np.log(P), 1 / T, 1)]
