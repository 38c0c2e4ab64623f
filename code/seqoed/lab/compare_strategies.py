"""`seqoed simulate`: a study's strategy beside the usual ones, against a simulated lab."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Array
from ..constraints import feasible_mask
from ..errors import InputError, check_names
from ..estimation import fit
from ..factorial import full_factorial, space_filling
from ..mixtures.mixture import Mixture
from ..mixtures.substances import unifac_groups
from ..mixtures.vapor_pressure import boiling_points
from ..model import Model
from ..strategy import Strategy
from .analysis import analyse
from .simulated_lab import Lab, Outcome, Trial, run_trials
from .study_values import PREDICTION_EPS
from .workspace import Workspace

FACTORIAL = 27
LEAST_LIMIT = 60  # experiments after which a campaign is given up, unless the budget is larger
USUAL_MISS = 0.02  # of an input's range
MARGIN = 0.05  # the factorial design keeps this far from the pure components


@dataclass(frozen=True)
class Rehearsal:
    trial: Trial
    notes: tuple[str, ...]
    plans: dict[str, Strategy | Array]
    outcomes: dict[str, list[Outcome]] = field(default_factory=dict)

    @classmethod
    def of(cls, study: Workspace) -> "Rehearsal":
        return rehearse(study)

    def run(self, seeds: range, jobs: int, progress: Callable[[int], None]) -> "Rehearsal":
        outcomes: dict[str, list[Outcome]] = {name: [] for name in self.plans}
        for name, plan in self.plans.items():
            for outcome in run_trials(self.trial, plan, seeds, jobs):
                outcomes[name].append(outcome)
                progress(1)
        return replace(self, outcomes=outcomes)

    def failures(self) -> Iterator[str]:
        for name, outcomes in self.outcomes.items():
            if causes := [outcome.failure for outcome in outcomes if outcome.failure]:
                yield f"{len(causes)} campaign(s) of {name} broke off; in one, {causes[0]}"


def rehearse(study: Workspace) -> Rehearsal:
    model, strategy = study.parameters.designed, study.plan.strategy
    values, origin = _truth(study)
    theta = np.array([values[name] for name in model.parameters])
    allowed = study.plan.candidates[
        feasible_mask(model, theta, study.plan.candidates, strategy.feasible)
    ]
    grid = factorial_grid(study.plan.candidates, mixture=study.mixture is not None)
    grid = grid[feasible_mask(model, theta, grid, strategy.feasible)]
    ordered = space_filling(grid, grid[:0], len(grid))  # coarse to fine
    initial = space_filling(grid, grid[:0], max(6, len(theta) + 1))

    lab = Lab(
        study.accuracy.at(model, study.plan.candidates), theta, _misses(study), study.plan.cost
    )
    if strategy.target is None:
        goal = np.where(study.accuracy.measured, lab.precision(grid, study.plan.candidates), np.inf)
        aim = f"the precision of a factorial design of {len(grid)} points"
    else:
        goal, aim = np.asarray(strategy.target), "the study's target"
    if np.isinf(goal).all():
        raise InputError(
            "a factorial design cannot identify the parameters; widen [space] or hold some"
        )
    trial = Trial(
        lab, initial, study.plan.candidates, goal, strategy.size, max(LEAST_LIMIT, strategy.budget)
    )

    aimed = replace(strategy, target=goal, eps=PREDICTION_EPS, criterion="G", selection="exchange")
    plans: dict[str, Strategy | Array] = {
        "factorial": np.roll(ordered, -len(initial), axis=0),
        "space-filling": space_filling(allowed, initial, trial.limit),
        "D, sieve": replace(aimed, criterion="D", selection="sieve", eps=Strategy.eps),
        "G, exchange": aimed,
    }
    own = f"{strategy.criterion}, {strategy.selection}"
    plans.pop(own, None)
    plans[f"{own} (this study)"] = replace(strategy, target=goal)
    units = study.units
    misses = ", ".join(
        f"{units[n].show(m, 2, difference=True)} in {n}"
        for n, m in zip(model.inputs, lab.miss, strict=True)
    )
    notes = (
        f"The simulated lab follows {origin}, and misses its set points by about {misses}.",
        f"Each campaign starts with {len(initial)} points, and runs until it has {aim}, judged at "
        f"the true parameters, or up to {trial.limit} experiments.",
    )
    return Rehearsal(trial, notes, plans)


def factorial_grid(candidates: Array, *, mixture: bool) -> Array:
    """27 levels of one input, 9 × 3 of two, or 3 of each; fewer where the space lists fewer."""
    axes = [np.unique(column) for column in candidates.T]
    varied = [j for j, axis in enumerate(axes) if len(axis) > 1]
    for j in varied:
        count = max(3, FACTORIAL // 3 ** (len(varied) - 1)) if j == varied[0] else 3
        lower, upper = axes[j][[0, -1]]
        if mixture and j == 0:
            margin = MARGIN * (upper - lower)
            axes[j] = np.linspace(max(lower, margin), min(upper, 1 - margin), count)
        elif len(axes[j]) > 3:
            axes[j] = np.linspace(lower, upper, count)
    return full_factorial(*axes)


def _misses(study: Workspace) -> Array:
    """As the study states them, or else as its rows show them, or else the usual share."""
    misses = USUAL_MISS * np.ptp(study.plan.candidates, axis=0)
    for j, name in enumerate(study.model.inputs):
        seen = (study.records.x - study.records.planned)[:, j]
        if name in study.settings.simulation.miss:
            misses[j] = study.plan.miss[j]
        elif np.isfinite(seen).any():
            misses[j] = np.sqrt(np.nanmean(seen**2))
    return np.asarray(misses)


def _truth(study: Workspace) -> tuple[dict[str, float], str]:
    given = study.settings.simulation.truth
    if given:
        check_names(given, study.parameters.whole.parameters, "simulation.truth")
        given = dict.fromkeys(study.model.prior, 0.0) | given if study.mixture else given
        if missing := [name for name in study.model.parameters if name not in given]:
            raise InputError(f"{study.path}: [simulation.truth] lacks {', '.join(missing)}")
        return study.parameters.held | given, "the parameters under [simulation.truth]"
    if np.ma.count(study.y) >= len(study.model.parameters):
        return analyse(study).values, "the fit to the study's data"
    if study.mixture is None:
        raise InputError(
            f"{study.path}: with no data yet, give a value for each parameter under "
            "[simulation.truth]"
        )
    return _unifac_estimate(study, study.mixture), "a fit to UNIFAC's prediction"


def _unifac_estimate(study: Workspace, mixture: Mixture) -> dict[str, float]:
    from thermo.unifac import UNIFAC_gammas

    remedy = "give a value for each parameter under [simulation.truth]"
    groups = [unifac_groups(name, remedy) for name in mixture.components]
    levels = study.plan.candidates[[0, -1], 1]
    if mixture.mode == "isobaric":
        levels = np.concatenate([boiling_points(pure, levels) for pure in mixture.equations])
    x = full_factorial(np.linspace(0.02, 0.98, 13), [levels.min(), levels.max()])
    y = np.log([UNIFAC_gammas(T, [x1, 1 - x1], groups) for x1, T in x])
    # The usual c, and a narrower box, keep the estimate to what a real liquid might have.
    held = {
        name: value
        for name, value in {"c12": 0.3, **study.parameters.held}.items()
        if name in mixture.activity.bounds
    }
    liquid = Model.explicit(
        lambda point, theta: mixture.activity.ln_gamma(point[0], point[1], theta),
        inputs=["x1", "T"],
        outputs=["ln_gamma1", "ln_gamma2"],
        parameters={
            name: (lower / 10, upper / 10)
            for name, (lower, upper) in mixture.activity.bounds.items()
        },
    ).hold(held)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        theta = fit(liquid, x, y, sigma=1).theta
    return (
        dict.fromkeys(study.model.prior, 0.0)
        | held
        | dict(zip(liquid.parameters, theta.tolist(), strict=True))
    )
