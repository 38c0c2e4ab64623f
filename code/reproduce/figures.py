"""The style that all figures share, and the parts that several of them draw."""

import io
import sys
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .files import ROOT, Row, load, write
from .tables import T_UNIT, Y1_UNIT, design_label

THEME = load("theme")
mpl.rcParams.update(THEME["settings"])

WIDTH = 6.3  # inches: the manuscript's text width
BLUE, ORANGE, GREEN, RED = THEME["colours"][:4]
L_LABEL = "Liquid mole fraction $l$ / (mol/mol)"
UNITS = ((1e-4, Y1_UNIT), (1e-2, T_UNIT))
# Marker and line differ as well as colour, so the figures survive printing in grey.
STYLES: dict[str, Row] = {
    "init": {"color": "0.5", "marker": "X", "linestyle": ":"},
    **{f"oed{k}": {"color": BLUE, "marker": m, "linestyle": "-"} for k, m in enumerate("^Do", 1)},
    **{
        f"fed{k}": {"color": RED, "marker": m, "linestyle": "--", "mfc": "white"}
        for k, m in enumerate("vps", 1)
    },
    "tot": {"color": "black", "marker": "*", "linestyle": "-."},
}


def canvas(width: float, height: float, columns: int = 1, **options: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(1, columns, **options)


def save(figure: Figure, name: str) -> None:
    """As PDF, or in the format that the command line names: the manual shows some as PNG."""
    image, kind = io.BytesIO(), sys.argv[1] if sys.argv[1:] else "pdf"
    figure.savefig(image, format=kind, dpi=160, metadata={"CreationDate": None})
    write(ROOT / "figures" / f"{name}.{kind}", image.getvalue())


def design_figure(batches: dict[str, list[Row]]) -> Figure:
    """Planned points are open markers, sized so that replicates nest; realised ones are dots."""
    figure, axes = canvas(4.6, 2.3)
    for k, (name, rows) in enumerate(batches.items()):
        x1, P, real = (
            np.array([float(r[key]) for r in rows]) for key in ("x1_planned", "P_planned_Pa", "x1")
        )
        color = ["0.35", BLUE, RED, GREEN][k]
        axes.plot(
            x1,
            P / 1e5,
            "osD^"[k],
            mfc="none",
            mec=color,
            ms=[6, 6, 8, 13][k],
            mew=1.1,
            label=design_label(name),
        )
        axes.hlines(P / 1e5, x1, real, color="0.5", lw=0.6)
        dots = axes.plot(real, P / 1e5, "k.", ms=3)
    dots[0].set_label("realised")
    axes.set(
        xlabel=L_LABEL,
        ylabel="Pressure $P$ / bar",
        xlim=(-0.02, 1.02),
        ylim=(0.75, 3.25),
        yticks=[1, 2, 3],
    )
    figure.legend(loc="outside right center", labelspacing=1)
    return figure


def batch_rows(*names: str) -> dict[str, list[Row]]:
    rows = [row for table in load("rows")["tables"].values() for row in table]
    return {name: [row for row in rows if row["batch"] == name] for name in names}


def uncertainty_figure(designs: Row, method: str) -> Figure:
    """The largest uncertainty over pressure, against composition, on a log scale."""
    figure, panels = canvas(WIDTH, 3.0, 2)
    first = load("rows")["printed"][0]
    for j, (axes, (unit, unit_label)) in enumerate(zip(panels, UNITS, strict=True)):
        for k, (name, design) in enumerate(designs.items()):
            curve = np.array(design["curves"])[:, j] / unit
            axes.plot(
                design["x1"],
                curve,
                **STYLES[name],
                lw=0.9,
                ms=3.5,
                markevery=(2 * k + 3, 16),
                label=design_label(name),
            )
        level = float(first[("sigma_y1", "sigma_T_K")[j]]) / unit
        axes.axhline(level, color=ORANGE, lw=2, zorder=0, label="one measurement")
        _log_axis(axes, level)
        axes.set(
            xlabel=L_LABEL,
            ylabel=rf"$\sigma_{'vT'[j]}^{{\mathrm{{{method}}}}}$ {unit_label}",
            xlim=(0, 1),
        )
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=5)
    return figure


def _log_axis(axes: Axes, level: float) -> None:
    axes.set_yscale("log")
    axes.set_yticks(
        [0.1, 0.2, 0.5, 1, 2, 5, 10, 20], ["0.1", "0.2", "0.5", "1", "2", "5", "10", "20"]
    )
    axes.minorticks_off()
    axes.set_ylim(level / 11, max(level, axes.dataLim.ymax) * 1.15)
