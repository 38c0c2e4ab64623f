"""σ_sam against composition."""

from matplotlib.figure import Figure

from .figures import uncertainty_figure
from .files import frame


def figure() -> Figure:
    return uncertainty_figure(frame("sampling", "curves"), "sam")
