"""How many of the simulated campaigns have reached the goal after n experiments."""

import numpy as np
from matplotlib.figure import Figure

from .figures import BLUE, GREEN, ORANGE, RED, canvas, legend_above
from .files import frame

LINES = {
    "factorial": {"color": RED, "ls": "--", "lw": 1},
    "space-filling": {"color": ORANGE, "ls": ":", "lw": 1.3},
    "D-sieve": {"color": BLUE, "lw": 1},
    "G-exchange": {"color": GREEN, "ls": "-.", "lw": 1.2},
    "G-first-sampled": {"color": "black", "lw": 1.8},
}


def figure() -> Figure:
    figure, panels = canvas(2.6, 3, sharey=True)
    mixtures = (
        frame("campaigns", "counts")
        .query(f"strategy in {list(LINES)}")
        .groupby("mixture", sort=False)
    )
    for axes, (mixture, rows) in zip(panels, mixtures, strict=True):
        for strategy, reached in zip(rows["strategy"], rows["reached"], strict=True):
            axes.plot(100 * np.array(reached), ds="steps-post", **LINES[strategy], label=strategy)
        axes.axvline(rows["reference"].max(), color="0.85", lw=3, zorder=0)
        axes.set(title=mixture, xlabel="Number of experiments $n$", xlim=(12, rows["limit"].max()))
    panels[0].set_ylabel("Campaigns at the goal / %")
    return legend_above(figure, panels[0], ncols=5, columnspacing=1)
