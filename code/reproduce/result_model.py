"""The final model's phase diagram, and its fit with input errors or with a usual range for c."""

import seqoed
from seqoed.mixtures.case_study import antoine_constants

from .case import X1, case_study
from .files import load, save

if __name__ == "__main__":
    case, theta = case_study(), load("fits")["designs"]["tot"]["theta"]
    antoine = [seqoed.Antoine(*antoine_constants(row)) for row in load("rows")["antoine"]]
    usual = seqoed.bubble_point(antoine, bounds={"c12": (0.2, 0.47)})
    result = {
        "x1": X1,
        "isobars": {
            bar: case.model.predict(seqoed.full_factorial(X1, bar * 1e5), theta)
            for bar in (1, 2, 3)
        },
        "sse_with_input_errors": seqoed.fit(
            case.model, case.x, case.y, sigma=case.sigma, sigma_x=case.sigma_x
        ).sse,
        "sse_with_usual_c": seqoed.fit(usual, case.x, case.y, sigma=case.sigma).sse,
    }
    save("model", result)
