"""σ_sam against composition."""

from .figures import save, uncertainty_figure
from .files import load

if __name__ == "__main__":
    save(uncertainty_figure(load("sampling"), "sam"), "sigma-sam")
