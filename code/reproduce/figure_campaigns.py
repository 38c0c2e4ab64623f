"""How many of the simulated campaigns have reached the goal after n experiments."""

from itertools import groupby

from .figures import BLUE, GREEN, ORANGE, RED, WIDTH, canvas, save
from .files import load

LINES = {
    "factorial": (RED, "--", 1),
    "space-filling": (ORANGE, ":", 1.3),
    "D-sieve": (BLUE, "-", 1),
    "D-exchange": (BLUE, (0, (4, 1, 1, 1, 1, 1)), 1),
    "I-exchange": (GREEN, "-.", 1),
    "G-exchange": ("black", "-", 1.8),
    "hindsight": ("0.65", "-", 1),
}

if __name__ == "__main__":
    figure, panels = canvas(WIDTH, 2.6, 3, sharey=True)
    mixtures = groupby(load("campaigns"), lambda row: row["mixture"])
    for axes, (mixture, rows) in zip(panels, mixtures, strict=True):
        for row in rows:
            color, dashes, width = LINES[row["strategy"]]
            shares = [100 * share for share in row["reached"]]
            axes.plot(
                shares,
                drawstyle="steps-post",
                color=color,
                ls=dashes,
                lw=width,
                label=row["strategy"],
            )
        axes.axvline(row["reference"], color="0.85", lw=3, zorder=0)
        axes.set(title=mixture, xlabel="Number of experiments $n$", xlim=(12, row["limit"]))
    panels[0].set_ylabel("Campaigns at the goal / %")
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, columnspacing=1
    )
    save(figure, "campaigns")
