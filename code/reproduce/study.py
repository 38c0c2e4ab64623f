"""Simulated campaigns on three mixtures: how many experiments reach the precision of fed3?

Each starts from the planned points of init and adds batches of three. The simulated lab has the
stated errors, and misses its set points by as much as the real one did. The goal is the worst-case
σ_lin of fed3's realised points at the true parameters, where each campaign is judged too.
"""

import sys
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from thermo.interaction_parameters import IPDB

import seqoed
from seqoed.arrays import Array
from seqoed.factorial import space_filling
from seqoed.lab.simulated_lab import Lab, Trial, run_trials
from seqoed.lab.study_values import PREDICTION_EPS
from seqoed.mixtures.substances import identify, look_up_vapor_pressure
from seqoed.noise import Errors

from .case import AT
from .files import ROOT, write

Row = dict[str, Any]
CAMPAIGNS, LIMIT = 200, 60
OTHER_MIXTURES = (("acetone", "water"), ("acetone", "chloroform"))  # wide-boiling; maximum-boiling
DESIGN_AT = seqoed.full_factorial(np.linspace(0, 1, 21), [1e5, 2e5, 3e5])


def chemsep_mixture(*names: str) -> tuple[seqoed.Model, Array]:
    """The model, with the NRTL parameters of the ChemSep database as its truth."""
    numbers = [identify(name).CASs for name in names]
    b, c = (
        IPDB.get_ip_asymmetric_matrix("ChemSep NRTL", numbers, key) for key in ("bij", "alphaij")
    )
    model = seqoed.bubble_point([look_up_vapor_pressure(name).equation for name in names])
    return model, np.array([0, 0, b[0][1], b[1][0], c[0][1]])


def plans(case: seqoed.CaseStudy, trial: Trial) -> dict[str, seqoed.Strategy | Array]:
    refinements = np.setdiff1d(case.designs["fed3"], case.designs["init"])
    aim: Row = {"at": DESIGN_AT, "target": trial.goal, "eps": PREDICTION_EPS}
    return {
        "factorial": np.vstack([case.planned[refinements], trial.initial]),
        "space-filling": space_filling(case.candidates, trial.initial, LIMIT),
        "D-sieve": seqoed.Strategy(),
        "D-exchange": seqoed.Strategy(selection="exchange"),
        "I-exchange": seqoed.Strategy(criterion="I", selection="exchange", **aim),
        "G-exchange": seqoed.Strategy(criterion="G", selection="exchange", **aim),
    }


def campaigns(seeds: range, jobs: int) -> pd.DataFrame:
    return pd.DataFrame(_rows(seeds, jobs))


def _rows(seeds: range, jobs: int) -> Iterator[Row]:
    case = seqoed.load_case_study()
    theta = seqoed.fit(case.model, case.x, case.y, sigma=case.sigma).theta
    mixtures = {"propanol + propyl acetate": (case.model, theta)}
    mixtures |= {" + ".join(names): chemsep_mixture(*names) for names in OTHER_MIXTURES}
    miss = np.sqrt(np.mean((case.x - case.planned) ** 2, axis=0))
    for mixture, (model, truth) in mixtures.items():
        lab = Lab(Errors.of(model, case.candidates, case.sigma), truth, miss)
        goal = lab.precision(case.x[case.designs["fed3"]], AT)
        trial = Trial(lab, case.planned[case.designs["init"]], AT, goal, size=3, limit=LIMIT)
        runs = {strategy: (trial, plan) for strategy, plan in plans(case, trial).items()}
        if model is case.model:  # shows what it costs not to know the parameters
            runs["hindsight"] = replace(trial, hindsight=True), runs["G-exchange"][1]
        for strategy, setup in runs.items():
            print(f"  {mixture}: {strategy}", file=sys.stderr)
            for seed, outcome in zip(seeds, run_trials(*setup, seeds, jobs), strict=True):
                yield {
                    "mixture": mixture,
                    "strategy": strategy,
                    "seed": seed,
                    "experiments": outcome.experiments,
                    "failure": outcome.failure,
                }


if __name__ == "__main__":
    table = campaigns(range(CAMPAIGNS), jobs=-1)
    write(ROOT / "data" / "simulated" / "campaigns.csv", table.to_csv(index=False))
