"""What the committed results of `make study` say about each mixture and strategy."""

import numpy as np
import pandas as pd

from seqoed.lab.simulated_lab import summary

from .case import case_study
from .files import ROOT, save

LIMIT = 60  # experiments after which a campaign is given up

if __name__ == "__main__":
    reference, result = len(case_study().designs["fed3"]), []
    campaigns = pd.read_csv(ROOT / "data" / "simulated" / "campaigns.csv")
    for (mixture, strategy), outcomes in campaigns.groupby(["mixture", "strategy"], sort=False):
        counts = outcomes["experiments"].fillna(np.inf).to_numpy()
        result.append(
            {
                "mixture": mixture,
                "strategy": strategy,
                "campaigns": len(counts),
                **summary(counts.tolist()),
                "short": np.isinf(counts).sum(),
                "failed": outcomes["failure"].count(),
                "fewer": np.mean(counts < reference),
                "reference": reference,
                "limit": LIMIT,
                "reached": [np.mean(counts <= n) for n in range(LIMIT + 1)],
            }
        )
    save("campaigns", result)
