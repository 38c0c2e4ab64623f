"""σ_lin against composition, as the formula gives it: without the factor √n."""

from .figures import save, uncertainty_figure
from .files import load

if __name__ == "__main__":
    save(uncertainty_figure(load("fits")["designs"], "lin"), "sigma-lin")
