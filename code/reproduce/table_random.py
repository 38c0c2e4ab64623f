"""oed3 and fed3 beside random designs of the size of oed3."""

from .files import frame
from .tables import T_UNIT, Y1_UNIT, Column, Table, design_label, number

MEASURES = {  # with the multiple in which each is shown
    "rmse_y1": (rf"$\rho_v$ {Y1_UNIT}", 1e-4),
    "rmse_T": (rf"$\rho_T$ {T_UNIT}", 1e-2),
    "rmse_weighted": (r"$\rho$, weighted", 1),
    "lin_y1": (rf"$\sigma_v^{{\mathrm{{lin}}}}$ {Y1_UNIT}", 1e-4),
    "lin_T": (rf"$\sigma_T^{{\mathrm{{lin}}}}$ {T_UNIT}", 1e-2),
}
HEADERS = {"low": "Random, 5%", "median": "Median", "high": "95%"}


def table() -> Table:
    rows = frame("random", "measures")
    headers = {name: design_label(name) for name in ("fed3", "oed3")} | HEADERS
    scaled = rows[list(headers)].div([MEASURES[key][1] for key in rows["measure"]], axis=0)
    columns = [
        Column("measure", "Measure", lambda key: MEASURES[key][0], "l"),
        *(Column(key, header, number(".2f")) for key, header in headers.items()),
        Column("better", f"Below {design_label('oed3')} / %", number(".0f", 0.01)),
    ]
    return Table(columns, rows.assign(kind=rows["measure"].str[:3]), "kind", printed=scaled)
