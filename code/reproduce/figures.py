"""The style that all figures share, and the parts that several of them draw."""

from typing import Any

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .files import FONTS, Row, frame
from .tables import T_UNIT, Y1_UNIT, design_label

PLAIN = {"legend.frameon": False, "axes.spines.top": False, "axes.spines.right": False}
sns.set_theme("paper", "ticks", "colorblind", rc=FONTS | PLAIN)

WIDTH = 6.3  # inches: the manuscript's text width
BLUE, ORANGE, GREEN, RED = sns.color_palette().as_hex()[:4]
L_LABEL = "Liquid mole fraction $l$ / (mol/mol)"
# Each output's letter in the paper, and the multiple in which it is shown.
UNITS = {"y1": ("v", 1e-4, Y1_UNIT), "T": ("T", 1e-2, T_UNIT)}
# Marker and line differ as well as colour, so the figures survive printing in grey.
STYLES: dict[str, Row] = {
    "init": {"color": "0.5", "marker": "X", "linestyle": ":"},
    **{f"oed{k}": {"color": BLUE, "marker": m, "linestyle": "-"} for k, m in enumerate("^Do", 1)},
    **{
        f"fed{k}": {"color": RED, "marker": m, "linestyle": "--", "mfc": "white", "mec": RED}
        for k, m in enumerate("vps", 1)
    },
    "tot": {"color": "black", "marker": "*", "linestyle": "-."},
}


def canvas(
    height: float, columns: int = 1, width: float = WIDTH, **options: Any
) -> tuple[Figure, Any]:
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(ncols=columns, **options)


def legend_above(figure: Figure, axes: Axes, **options: Any) -> Figure:
    """One legend for the whole figure, with the entries of `axes`."""
    handles, labels = axes.get_legend_handles_labels()
    for panel in figure.axes:
        if legend := panel.get_legend():
            legend.remove()
    figure.legend(handles, labels, loc="outside upper center", **{"ncols": len(labels), **options})
    return figure


def printed(*batches: str) -> pd.DataFrame:
    rows = frame("rows", "tables")
    return rows[rows["batch"].isin(batches)]


def design_figure(rows: pd.DataFrame) -> Figure:
    """Planned points are open markers, sized so that replicates nest; realised ones are dots."""
    figure, axes = canvas(2.3, width=4.6)
    rows = rows.astype({"x1_planned": float, "x1": float})
    rows["bar"] = rows["P_planned_Pa"].astype(float) / 1e5
    looks = zip("osD^", ["0.35", BLUE, RED, GREEN], [6, 6, 8, 13], strict=True)
    for (name, batch), (marker, color, size) in zip(
        rows.groupby("batch", sort=False), looks, strict=False
    ):
        style = {"mfc": "none", "mec": color, "ms": size, "mew": 1.1}
        axes.plot(batch["x1_planned"], batch["bar"], marker, **style, label=design_label(str(name)))
    axes.hlines(rows["bar"], rows["x1_planned"], rows["x1"], color="0.5", lw=0.6)
    axes.plot(rows["x1"], rows["bar"], "k.", ms=3, label="realised")
    axes.set(xlabel=L_LABEL, xlim=(-0.02, 1.02))
    axes.set(ylabel="Pressure $P$ / bar", ylim=(0.75, 3.25), yticks=[1, 2, 3])
    figure.legend(loc="outside right center", labelspacing=1)
    return figure


def uncertainty_figure(curves: pd.DataFrame, method: str) -> Figure:
    """The largest uncertainty over pressure, against composition, on a log scale."""
    figure, panels = canvas(3.0, 2)
    stated = frame("rows", "printed")[["sigma_y1", "sigma_T_K"]].astype(float).iloc[0]
    for axes, level, (output, (letter, unit, label)) in zip(
        panels, stated, UNITS.items(), strict=True
    ):
        for k, (name, curve) in enumerate(curves.groupby("design", sort=False)):
            style = STYLES[str(name)] | {"lw": 0.9, "ms": 3.5, "markevery": (2 * k + 3, 16)}
            sns.lineplot(
                x=curve["x1"],
                y=curve[output] / unit,
                **style,
                label=design_label(str(name)),
                ax=axes,
            )
        axes.axhline(level / unit, color=ORANGE, lw=2, zorder=0, label="one measurement")
        axes.set(yscale="log", ylim=(level / unit / 11, None), xlabel=L_LABEL, xlim=(0, 1))
        axes.set_ylabel(rf"$\sigma_{letter}^{{\mathrm{{{method}}}}}$ {label}")
    return legend_above(figure, axes, ncols=5)
