"""Each design's estimate, RMSE and σ_lin, with the rows realigned and as printed."""

import numpy as np

import seqoed

from .case import AT, X1, case_study, fit_designs, worst_pressure
from .files import Row, load, save


def assess(case: seqoed.CaseStudy) -> dict[str, Row]:
    fits, result = fit_designs(case), {}
    for name, rows in case.designs.items():
        if not fits[name].converged:
            raise SystemExit(f"the fit of {name} did not converge")
        sigma = seqoed.linearized_uncertainty(
            case.model, fits["tot"].theta, case.x[rows], sigma=case.sigma, at=AT
        )
        result[name] = {
            "size": len(rows),
            "theta": fits[name].theta,
            "errors": np.sqrt(np.diag(fits[name].covariance)),
            "at_bound": fits[name].at_bound,
            "sse": fits[name].sse,
            "dof": fits[name].dof,
            "rmse": seqoed.rmse(case.model, fits[name].theta, case.x, case.y),
            "sigma_lin": sigma.max(axis=0),
            "sigma_lin_scaled": sigma.max(axis=0) * np.sqrt(len(rows)),
            "x1": X1,
            "curves": worst_pressure(sigma),
        }
    return result


if __name__ == "__main__":
    both = {variant: assess(case_study(variant)) for variant in ("realigned", "printed")}
    save("fits", {"designs": both[load("rows")["variant"]], **both})
