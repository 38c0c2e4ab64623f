"""What the committed results of `make study` say about each mixture and strategy."""

import numpy as np
import pandas as pd

from seqoed.lab.simulated_lab import summary

from .case import case_study
from .files import ROOT, Row, save

SIMULATED = ROOT / "data" / "simulated"
LIMIT = 60  # experiments after which a campaign is given up
SAMPLES = 8  # refits over which G-first-sampled designs


def counts(outcomes: pd.DataFrame, reference: int) -> Row:
    """In the mean, a campaign that fell short counts as one batch more than the limit."""
    needed = outcomes["experiments"].fillna(np.inf).to_numpy()
    return summary(needed.tolist()) | {
        "mean": np.minimum(needed, LIMIT + 3).mean(),
        "campaigns": len(needed),
        "short": np.isinf(needed).sum(),
        "failed": outcomes["failure"].count(),
        "fewer": np.mean(needed < reference),
        "reference": reference,
        "limit": LIMIT,
        "reached": [np.mean(needed <= n) for n in range(LIMIT + 1)],
    }


def true_errors(campaigns: pd.DataFrame) -> pd.DataFrame:
    groups = campaigns.fillna(np.inf).groupby(["shifts", "strategy"], sort=False)[["y1", "T"]]
    return groups.median().join(groups.quantile(0.9).add_suffix("_90")).reset_index()


if __name__ == "__main__":
    reference = len(case_study().designs["fed3"])
    groups = pd.read_csv(SIMULATED / "campaigns.csv").groupby(["mixture", "strategy"], sort=False)
    rows = [
        {"mixture": mixture, "strategy": strategy, **counts(outcomes, reference)}
        for (mixture, strategy), outcomes in groups
    ]
    save(
        "campaigns",
        {
            "counts": rows,
            "samples": SAMPLES,
            "errors": true_errors(pd.read_csv(SIMULATED / "misfit.csv")),
        },
    )
