"""The final model's phase diagram, and its fit with input errors or with a usual range for c."""

import pandas as pd

import seqoed
from seqoed.mixtures.case_study import antoine_constants

from .case import OUTPUTS, X1, case_study, estimate
from .files import load, save

if __name__ == "__main__":
    case, theta = case_study(), estimate()
    antoine = [seqoed.Antoine(*antoine_constants(row)) for row in load("rows")["antoine"]]
    usual = seqoed.bubble_point(antoine, bounds={"c12": (0.2, 0.47)})
    x = seqoed.full_factorial(X1, [1, 2, 3])
    isobars = pd.DataFrame(case.model.predict(x * [1, 1e5], theta), columns=OUTPUTS)
    result = {
        "isobars": isobars.assign(x1=x[:, 0], bar=x[:, 1].astype(int)),
        "sse_with_input_errors": seqoed.fit(
            case.model, case.x, case.y, sigma=case.sigma, sigma_x=case.sigma_x
        ).sse,
        "sse_with_usual_c": seqoed.fit(usual, case.x, case.y, sigma=case.sigma).sse,
    }
    save("model", result)
