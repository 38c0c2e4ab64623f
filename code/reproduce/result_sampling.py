"""σ_sam for each design, and how often a single start would have missed a lower minimum."""

from functools import partial

import numpy as np
import pandas as pd

import seqoed

from .case import AT, case_study, estimate, pair, worst_pressure
from .files import save

if __name__ == "__main__":
    case, theta, designs, curves = case_study(), estimate(), [], []
    for name, rows in case.designs.items():
        sample = partial(seqoed.sample_fits, case.model, theta, case.x[rows], sigma=case.sigma)
        samples, single = sample(at=AT), sample(at=AT[:1], single_start=True)
        curves.append(worst_pressure(name, samples.uncertainty))
        designs.append(
            {"design": name, "size": len(rows), "samples": len(samples.sse)}
            | {"failed": samples.failed, "misses": np.mean(single.sse > samples.sse + 1e-3)}
            | pair(samples.uncertainty.max(axis=0), "sam_")
        )
    save("sampling", {"designs": designs, "curves": pd.concat(curves)})
