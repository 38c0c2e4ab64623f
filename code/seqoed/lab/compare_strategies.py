"""`seqoed simulate`: a study's strategy beside the usual ones, against a simulated lab."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..constraints import feasible_mask
from ..errors import InputError, check_names
from ..estimation import fit
from ..factorial import full_factorial, space_filling
from ..files.limits import check_limit
from ..mixtures.mixture import Mixture
from ..mixtures.substances import unifac_groups
from ..mixtures.vapor_pressure import boiling_points
from ..model import Model
from ..sequential import Strategy
from .simulated_lab import Lab, Outcome, Trial, run_trials
from .study import Study
from .study_values import PREDICTION_EPS

FACTORIAL = 27
LEAST_LIMIT = 60  # experiments after which a campaign is given up, unless the budget is larger
USUAL_MISS = 0.02  # of an input's range
MARGIN = 0.05  # the factorial design keeps this far from the pure components


@dataclass(frozen=True)
class Rehearsal:
    trial: Trial
    notes: tuple[str, ...]
    outcomes: dict[str, list[Outcome]]

    def failures(self) -> Iterator[str]:
        for name, outcomes in self.outcomes.items():
            if causes := [outcome.failure for outcome in outcomes if outcome.failure]:
                yield f"{len(causes)} campaign(s) of {name} broke off; in one, {causes[0]}"


def rehearse(
    study: Study, campaigns: int, seed: int, jobs: int, progress: Callable[[int, int], None]
) -> Rehearsal:
    """`progress` gets the number of campaigns done and their total."""
    check_limit(campaigns, "campaigns", "--campaigns")
    model, strategy = study._setup.design_model, study.strategy
    values, origin = _truth(study)
    theta = np.array([values[name] for name in model.parameters])
    allowed = study.candidates[feasible_mask(model, theta, study.candidates, strategy.feasible)]
    grid = factorial_grid(study.candidates, mixture=study._setup.mixture is not None)
    grid = grid[feasible_mask(model, theta, grid, strategy.feasible)]
    ordered = space_filling(grid, grid[:0], len(grid))  # coarse to fine
    initial = space_filling(grid, grid[:0], max(6, len(theta) + 1))

    lab = Lab(model, theta, study.candidates, study.sigma, _misses(study), study.sigma_x)
    if strategy.target is None:
        goal = np.where(np.isfinite(study.sigma), lab.precision(grid, study.candidates), np.inf)
        aim = f"the precision of a factorial design of {len(grid)} points"
    else:
        goal, aim = np.asarray(strategy.target), "the study's target"
    if np.isinf(goal).all():
        raise InputError(
            "a factorial design cannot identify the parameters; widen [space] or hold some"
        )
    trial = Trial(
        lab, initial, study.candidates, goal, strategy.size, max(LEAST_LIMIT, strategy.budget)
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
    outcomes: dict[str, list[Outcome]] = {name: [] for name in plans}
    for name, plan in plans.items():
        for outcome in run_trials(
            trial, plan, range(seed, seed + campaigns), cost=study._setup.cost, jobs=jobs
        ):
            outcomes[name].append(outcome)
            progress(sum(map(len, outcomes.values())), campaigns * len(plans))
    units = study._setup.units
    misses = ", ".join(
        f"{units[n].show(m, 2, difference=True)} in {n}"
        for n, m in zip(model.inputs, lab.miss, strict=True)
    )
    notes = (
        f"The simulated lab follows {origin}, and misses its set points by about {misses}.",
        f"Each campaign starts with {len(initial)} points, and runs until it has {aim}, judged at "
        f"the true parameters, or up to {trial.limit} experiments.",
    )
    return Rehearsal(trial, notes, outcomes)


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


def _misses(study: Study) -> Array:
    """As the study states them, or else as its rows show them, or else the usual share."""
    setup, misses = study._setup, USUAL_MISS * np.ptp(study.candidates, axis=0)
    for j, name in enumerate(study.model.inputs):
        seen = (setup.records.x - setup.records.planned)[:, j]
        if name in setup.settings.simulation.miss:
            misses[j] = setup.miss[j]
        elif np.isfinite(seen).any():
            misses[j] = np.sqrt(np.nanmean(seen**2))
    return np.asarray(misses)


def _truth(study: Study) -> tuple[dict[str, float], str]:
    setup, given = study._setup, study._setup.settings.simulation.truth
    if given:
        check_names(given, setup.parameters, "simulation.truth")
        if missing := [name for name in study.model.parameters if name not in given]:
            raise InputError(f"{setup.path}: [simulation.truth] lacks {', '.join(missing)}")
        return study.held | given, "the parameters under [simulation.truth]"
    if np.ma.count(study.y) >= len(study.model.parameters):
        return study._values(study.fit().theta), "the fit to the study's data"
    if setup.mixture is None:
        raise InputError(
            f"{setup.path}: with no data yet, give a value for each parameter under "
            "[simulation.truth]"
        )
    return _unifac_estimate(study, setup.mixture), "a fit to UNIFAC's prediction"


def _unifac_estimate(study: Study, mixture: Mixture) -> dict[str, float]:
    from thermo.unifac import UNIFAC_gammas

    remedy = "give a value for each parameter under [simulation.truth]"
    groups = [unifac_groups(name, remedy) for name in mixture.components]
    levels = study.candidates[[0, -1], 1]
    if mixture.mode == "isobaric":
        levels = np.concatenate([boiling_points(pure, levels) for pure in mixture.equations])
    x = full_factorial(np.linspace(0.02, 0.98, 13), [levels.min(), levels.max()])
    y = np.log([UNIFAC_gammas(T, [x1, 1 - x1], groups) for x1, T in x])
    # The usual c, and a narrower box, keep the estimate to what a real liquid might have.
    held = {
        name: value
        for name, value in {"c12": 0.3, **study.held}.items()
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
    return held | dict(zip(liquid.parameters, theta.tolist(), strict=True))
