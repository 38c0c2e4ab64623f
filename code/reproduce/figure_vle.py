"""The fitted bubble and dew curves at the three pressures, with the measurements."""

import numpy as np

from .figures import BLUE, RED, WIDTH, canvas, save
from .files import load

if __name__ == "__main__":
    model, rows = load("model"), load("rows")["realigned"]
    x1, y1, T, P = (
        np.array([float(row[key]) for row in rows]) for key in ("x1", "y1", "T_K", "P_Pa")
    )
    figure, panels = canvas(WIDTH, 2.7, 3)
    for axes, (bar, curve) in zip(panels, model["isobars"].items(), strict=True):
        (dew, boiling), here = np.transpose(curve), np.round(P / 1e5) == int(bar)
        axes.plot(model["x1"], boiling, color=BLUE, label="bubble curve")
        axes.plot(dew, boiling, "--", color=RED, label="dew curve")
        axes.plot(x1[here], T[here], "o", color=BLUE, ms=3.5, label="measured liquid")
        axes.plot(y1[here], T[here], "^", color=RED, mfc="white", ms=4, label="measured vapor")
        axes.set(xlabel="$l$, $v$ / (mol/mol)", xlim=(0, 1))
        axes.text(0.95, 0.92, f"{bar} bar", ha="right", transform=axes.transAxes)
    panels[0].set_ylabel("Temperature $T$ / K")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=4)
    save(figure, "vle")
