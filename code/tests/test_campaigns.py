"""The simulated campaigns of `make study`."""

import numpy as np
import pandas as pd

from reproduce import study
from reproduce.files import ROOT


def test_a_small_study_repeats_the_committed_campaigns():
    committed = pd.read_csv(ROOT / "data" / "simulated" / "campaigns.csv")
    again = study.campaigns(range(1), jobs=1)
    assert len(committed) == len(again) * study.CAMPAIGNS
    assert not again["failure"].any()
    both = again.merge(committed, on=["mixture", "strategy", "seed"]).fillna(0)
    # Round-off can tip a tie between two batches, after which a campaign takes another course.
    assert np.mean(both["experiments_x"] == both["experiments_y"]) >= 0.75


def test_a_small_study_repeats_the_committed_true_errors():
    committed = pd.read_csv(ROOT / "data" / "simulated" / "misfit.csv").query("seed == 0")
    again = study.misfit(range(1), jobs=1)
    assert np.isclose(again["T"], committed["T"], rtol=0.01).mean() >= 0.66
