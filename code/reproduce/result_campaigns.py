"""What the committed results of `make study` say about each mixture and strategy."""

from itertools import groupby

import numpy as np

from seqoed.lab.simulated_lab import median_and_range

from .case import case_study
from .files import ROOT, read_csv, save

LIMIT = 60  # experiments after which a campaign is given up

if __name__ == "__main__":
    reference, result = len(case_study().designs["fed3"]), []
    rows = read_csv(ROOT / "data" / "simulated" / "campaigns.csv")
    for (mixture, strategy), group in groupby(rows, lambda row: (row["mixture"], row["strategy"])):
        outcomes = list(group)
        counts = np.array([float(row["experiments"] or "inf") for row in outcomes])
        result.append(
            {
                "mixture": mixture,
                "strategy": strategy,
                "campaigns": len(counts),
                **dict(zip(("median", "least", "most"), median_and_range(counts), strict=True)),
                "short": np.isinf(counts).sum(),
                "failed": sum(bool(row["failure"]) for row in outcomes),
                "fewer": np.mean(counts < reference),
                "reference": reference,
                "limit": LIMIT,
                "reached": [np.mean(counts <= n) for n in range(LIMIT + 1)],
            }
        )
    save("campaigns", result)
