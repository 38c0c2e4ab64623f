"""The RMSE against the size of the design."""

from .figures import STYLES, UNITS, WIDTH, canvas, save
from .files import load
from .tables import design_label

if __name__ == "__main__":
    designs = load("fits")["designs"]
    figure, panels = canvas(WIDTH, 2.5, 2)
    for j, (axes, (unit, unit_label)) in enumerate(zip(panels, UNITS, strict=True)):
        points = {
            name: (design["size"], design["rmse"][j] / unit) for name, design in designs.items()
        }
        for family in ("oed", "fed"):
            line = [point for name, point in points.items() if name.startswith(family)]
            axes.plot(*zip(*line, strict=True), **STYLES[family + "1"] | {"marker": ""}, lw=0.9)
        for name, point in points.items():
            axes.plot(*point, **STYLES[name] | {"linestyle": ""}, ms=6, label=design_label(name))
        axes.set(xlabel="Number of experiments $n$", ylabel=rf"$\rho_{'vT'[j]}$ {unit_label}")
        axes.set_xticks(sorted({size for size, _ in points.values()}))
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside upper center", ncols=8, handletextpad=0
    )
    save(figure, "rmse")
