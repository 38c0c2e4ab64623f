"""What a lab should do next: the batch or the reason to stop, and the precision to expect."""

import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..constraints import feasible_mask
from ..errors import ConvergenceError
from ..estimation import Fit
from ..files.storage import write_file
from ..goal import error_scale, experiments_needed, worst_uncertainty
from ..information import weighted_jacobians
from ..sequential import propose
from .run_sheet import run_sheet
from .study import Study


@dataclass(frozen=True)
class Advice:
    """`proposal` is to be run unless there is a `stop`; `waiting` is a sheet that has it.

    `now` and `after` are the worst σ_lin over the space, enlarged if the residuals call for it.
    `needed` is the least number of further experiments that can meet the target.
    """

    proposal: Array
    stop: str | None
    waiting: Path | None
    now: Array
    after: Array
    needed: int | None
    messages: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def batch(self) -> Array:
        return self.proposal[:0] if self.stop else self.proposal


def advise(study: Study, estimate: Fit) -> Advice:
    if not estimate.converged:
        raise ConvergenceError(
            "the fit did not converge, so no batch was designed; see `seqoed fit`"
        )
    model, records, strategy = study._setup.design_model, study._setup.records, study.strategy
    theta = np.array([study._values(estimate.theta)[name] for name in model.parameters])
    design, scale = np.vstack([study.x, records.pending]), error_scale(estimate)
    waiting, stop = None, None
    with warnings.catch_warnings(record=True, action="always", category=RuntimeWarning) as caught:
        if records.waiting:
            waiting, proposal = records.waiting[0], _unrounded(records.waiting[1], study.candidates)
        else:
            proposal, stop = propose(
                model, theta, design, study.candidates, strategy, sigma=study.sigma,
                sigma_x=study.sigma_x, previous_sigma=study._covariances(len(records.pending)),
                scale=scale,
            )  # fmt: skip
    runs = design if stop else np.vstack([design, proposal])
    F = weighted_jacobians(
        model, theta, runs, study._covariances(len(runs) - len(study.x)), study.sigma_x
    )
    now, after = (
        scale * worst_uncertainty(model, theta, part, study.candidates)
        for part in (F[: len(study.x)], F)
    )
    needed = None
    if strategy.target is not None and stop != "goal":
        allowed = study.candidates[feasible_mask(model, theta, study.candidates, strategy.feasible)]
        needed = experiments_needed(
            model, theta, allowed, F[: len(design)], sigma=study.sigma, sigma_x=study.sigma_x,
            at=study.candidates, target=np.asarray(strategy.target) / scale,
        )  # fmt: skip
    advice = Advice(
        proposal, stop, waiting, now, after, needed, (), tuple(f"{w.message}." for w in caught)
    )
    return replace(advice, messages=tuple(_messages(study, advice, len(design), scale)))


def write_sheet(study: Study, advice: Advice) -> Path | None:
    """The run sheet that holds the batch. It is written unless it is there already."""
    if advice.stop or advice.waiting:
        return advice.waiting
    setup, measured = study._setup, np.array(study.model.outputs)[np.isfinite(study.sigma)].tolist()
    first = len(study.x) + len(setup.records.pending) + 1
    sheet = run_sheet(
        advice.batch,
        study.model.inputs,
        measured,
        setup.units,
        first_run=first,
        decimal_comma=setup.decimal_comma,
    )
    write_file(setup.sheet, sheet)
    return setup.sheet


def _unrounded(points: Array, candidates: Array) -> Array:
    """The candidates from which a sheet's rounded values came."""
    columns = []
    for values, levels in zip(points.T, map(np.unique, candidates.T), strict=True):
        nearest = levels[np.abs(levels - values[:, None]).argmin(axis=1)]
        columns.append(np.where(np.isclose(nearest, values, 1e-6, 0), nearest, values))
    return np.transpose(columns)


def _messages(study: Study, advice: Advice, count: int, scale: float) -> list[str]:
    strategy, pending, messages = study.strategy, count - len(study.x), []
    if pending:
        messages.append(
            f"{pending} planned row(s) without results count for the design, not the fit."
        )
    if advice.waiting:
        messages.append(
            f"{advice.waiting.name} has no results yet, so it is still the next batch. Delete it "
            "to have the batch designed again."
        )
    elif advice.stop == "goal":
        messages.append(
            "Stop: the precision goal "
            + ("will be met once the planned rows are measured." if pending else "is met.")
        )
    elif advice.stop == "budget":
        messages.append(
            f"Stop: {len(advice.proposal)} more experiments after {count} would exceed the budget "
            f"of {strategy.budget}. To go on, raise `budget` under [design]."
        )
    elif advice.stop == "progress":
        messages.append(
            "Stop: every point of the best batch is close to an earlier one (delta = "
            f"{strategy.delta:g}). To go on with replicates, set a `target`, or delta = 0, under "
            "[design]."
        )
    if strategy.target is not None and advice.stop != "goal":
        if advice.needed is None:
            messages.append(
                "The goal is out of reach: no practical number of experiments meets it."
            )
        else:
            beyond = (
                ", which is beyond the budget" if count + advice.needed > strategy.budget else ""
            )
            messages.append(
                f"The goal is not met yet. It will take at least {advice.needed} more "
                f"experiment(s){beyond}."
            )
    if scale > 1:
        messages.append(
            "The residuals exceed the stated errors, so the uncertainties and the goal are "
            f"judged with errors {scale:.1f} times as large."
        )
    return messages
