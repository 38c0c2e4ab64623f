"""σ_sam for each design, and how often a single start would have missed a lower minimum."""

from functools import partial

import numpy as np

import seqoed

from .case import AT, X1, case_study, worst_pressure
from .files import load, save

if __name__ == "__main__":
    case, theta, result = case_study(), load("fits")["designs"]["tot"]["theta"], {}
    for name, rows in case.designs.items():
        sample = partial(seqoed.sample_fits, case.model, theta, case.x[rows], sigma=case.sigma)
        samples, single = sample(at=AT), sample(at=AT[:1], single_start=True)
        result[name] = {
            "size": len(rows),
            "samples": len(samples.sse),
            "failed": samples.failed,
            "sigma_sam": samples.uncertainty.max(axis=0),
            "x1": X1,
            "curves": worst_pressure(samples.uncertainty),
            "single_start_misses": np.mean(single.sse > samples.sse + 1e-3),
        }
    save("sampling", result)
