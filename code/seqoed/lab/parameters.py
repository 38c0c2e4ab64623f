"""Which parameters a study fits: its [parameters], and what one isotherm or isobar leaves open."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..errors import InputError, check_names
from ..mixtures.consistency import is_one_level
from ..mixtures.mixture import automatic_holds
from ..model import Model
from .experiments import Records
from .study_values import Plan

Chosen = Mapping[str, float | Sequence[float]]


@dataclass(frozen=True)
class Parameters:
    """`whole` has them all, and `fitted` leaves out the `held` ones.

    `designed` frees what only the data so far forced the fit to hold, so that the next batch can
    settle it. `automatic` names the holds that the study file did not ask for.
    """

    chosen: Chosen
    whole: Model
    fitted: Model
    designed: Model
    held: dict[str, float]
    automatic: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, model: Model, chosen: Chosen) -> "Parameters":
        check_names(chosen, model.parameters, "parameters")
        ranges = {n: (box[0], box[1]) for n, box in chosen.items() if isinstance(box, Sequence)}
        for name, (lower, upper) in ranges.items():
            if lower >= upper:
                raise InputError(
                    f"[parameters] {name} needs lower < upper; one number alone holds it"
                )
        held = {name: value for name, value in chosen.items() if not isinstance(value, Sequence)}
        if len(held) == len(model.parameters):
            raise InputError("[parameters] holds every parameter; leave at least one to be fitted")
        whole = replace(model, parameters=model.parameters | ranges)
        return cls(chosen, whole, fitted := whole.hold(held), fitted, held)

    def at_one_level(self, records: Records, plan: Plan) -> "Parameters":
        """For a mixture: with the holds that data at one temperature or one pressure need."""
        setting, state, space = (
            self.whole.inputs[1],
            records.by_name(self.whole),
            plan.candidates[:, 1],
        )
        if not len(state[setting]):
            state[setting] = space
        telling = [name for name in ("T", "P") if name == setting or len(state[name]) > 4]
        level = next((name for name in telling if is_one_level(name, state[name])), None)
        holds = automatic_holds(level, self.whole.parameters, self.chosen) if level else {}
        if not holds:
            return self
        lasting, fitted = (
            is_one_level(setting, np.r_[state[setting], space]),
            self.fitted.hold(holds),
        )
        reason = (
            "one temperature, which cannot" if level == "T" else "one pressure, which can hardly"
        )
        values = " and ".join(f"{name} = {value:g}" for name, value in holds.items())
        later = "" if lasting else " The design leaves them free, since [space] has other levels."
        return replace(
            self,
            fitted=fitted,
            designed=fitted if lasting else self.fitted,
            held=self.held | holds,
            automatic=tuple(holds),
            notes=(f"Held {values}: the data are at {reason} tell a from b.{later}",),
        )

    def without_automatic_holds(self) -> Model:
        return self.whole.hold({n: v for n, v in self.held.items() if n not in self.automatic})

    def values(self, theta: Array) -> dict[str, float]:
        """Every parameter by name, from the fitted ones."""
        values = self.held | dict(zip(self.fitted.parameters, theta.tolist(), strict=True))
        return {name: values[name] for name in self.whole.parameters}

    def for_model(self, model: Model, theta: Array) -> Array:
        """The fitted parameters as the theta of a model that frees or holds others."""
        values = self.values(theta)
        return np.array([values[name] for name in model.parameters])
