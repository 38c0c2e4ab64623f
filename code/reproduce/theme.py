"""Seaborn's theme, saved as matplotlib settings: importing seaborn takes longer than drawing."""

import seaborn as sns

from .files import save

if __name__ == "__main__":
    settings = {
        **sns.plotting_context("paper"),
        **sns.axes_style("ticks"),
        "image.cmap": "viridis",
        "font.family": "STIXGeneral",
        "mathtext.fontset": "stix",
        "pdf.fonttype": 42,
        "legend.frameon": False,
        "axes.spines.top": False,
        "axes.spines.right": False,
    }
    save("theme", {"settings": settings, "colours": sns.color_palette("colorblind").as_hex()})
