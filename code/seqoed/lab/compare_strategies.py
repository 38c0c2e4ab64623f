"""`seqoed simulate`: a study's strategy beside the usual ones, against a simulated lab."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Array
from ..constraints import feasible_mask
from ..errors import InputError, check_names
from ..factorial import distances, full_factorial, space_filling
from ..mixtures.unifac import unifac_guess
from ..strategy import Strategy
from .analysis import analyse
from .first_runs import first_sheet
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
    model, strategy, space = study.parameters.designed, study.plan.strategy, study.plan.candidates
    values, origin = _truth(study)
    theta = np.array([values[name] for name in model.parameters])
    lab = Lab(study.accuracy.at(model, space), theta, _misses(study), study.plan.cost)

    def feasible(points: Array) -> Array:
        return points[feasible_mask(model, theta, points, strategy.feasible)]

    grid = feasible(factorial_grid(space, mixture=study.mixture is not None))
    if study.mixture:
        initial, start = feasible(first_sheet(study)[0]), "the sheet that `init` writes"
    else:
        initial, start = space_filling(grid, grid[:0], max(6, len(theta) + 1)), "the corners"
    goal, aim = _goal(study, lab, grid)
    trial = Trial(lab, initial, space, goal, strategy.size, max(LEAST_LIMIT, strategy.budget))

    aimed = replace(
        strategy, target=goal, eps=PREDICTION_EPS, criterion="G", selection="exchange", samples=0
    )
    plans: dict[str, Strategy | Array] = {
        "factorial": _coarse_to_fine(grid, initial),
        "space-filling": space_filling(feasible(space), initial, trial.limit),
        "D, sieve": replace(aimed, criterion="D", selection="sieve", eps=Strategy.eps),
        "G, exchange": aimed,
    }
    own = f"{strategy.criterion}, {strategy.selection}"
    if not strategy.samples:
        plans.pop(own, None)
    plans[f"{own} (this study)"] = replace(strategy, target=goal)

    misses = zip(model.inputs, lab.miss, strict=True)
    missed = ", ".join(f"{study.units[n].show(m, 2, difference=True)} in {n}" for n, m in misses)
    notes: tuple[str, ...] = (
        f"The simulated lab follows {origin}, and misses its set points by about {missed}.",
        f"Each campaign starts with {start} ({len(initial)} points), and runs until it has {aim}, "
        f"judged at the true parameters, or up to {trial.limit} experiments.",
    )
    if strategy.samples:
        notes += (f"Only this study's strategy designs over {strategy.samples} resampled fits.",)
    return Rehearsal(trial, notes, plans)


def _goal(study: Workspace, lab: Lab, grid: Array) -> tuple[Array, str]:
    if study.plan.strategy.target is not None:
        return np.asarray(study.plan.strategy.target), "the study's target"
    goal = np.where(study.accuracy.measured, lab.precision(grid, study.plan.candidates), np.inf)
    if np.isinf(goal).all():
        raise InputError(
            "a factorial design cannot identify the parameters; widen [space] or hold some"
        )
    return goal, f"the precision of a factorial design of {len(grid)} points"


def _coarse_to_fine(grid: Array, initial: Array) -> Array:
    """The grid's points that the first batch lacks, each far from those before, and then that
    batch.
    """
    rest = grid[distances(grid, initial, grid) > 1e-9]
    return np.vstack([space_filling(rest, initial, len(rest)), initial]) if len(rest) else initial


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
    for j in range(len(misses)):
        seen = (study.records.x - study.records.planned)[:, j]
        if np.isfinite(study.plan.miss[j]):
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
    held, levels = study.parameters.held, study.plan.candidates[:, 1]
    if study.parameters.designed is not study.model:
        held = {name: v for name, v in held.items() if name not in study.parameters.automatic}
    guess = unifac_guess(study.mixture, levels, held).centre
    return dict.fromkeys(study.model.prior, 0.0) | held | guess, "a fit to UNIFAC's prediction"
