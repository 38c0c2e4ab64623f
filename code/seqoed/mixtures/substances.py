"""Pure substances from the `chemicals` and `thermo` databases, which load on first use."""

import difflib
import functools
import math
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from .vapor_pressure import DIPPR101, Antoine, VaporPressure, Wagner


@dataclass(frozen=True)
class Correlation:
    """A vapor pressure, where it comes from, and the temperatures for which it holds."""

    equation: VaporPressure
    source: str
    lowest: float = 0
    highest: float = math.inf


def identify(name: str) -> Any:
    """The record with CASs, common_name and MW, for a name or a CAS number."""
    from chemicals import identifiers

    try:
        if name.strip():
            return identifiers.search_chemical(name)
    except ValueError:
        pass
    database = identifiers.get_pubchem_db()
    listed = {int(cas.replace("-", "")) for table in _tables() for cas in table.index}
    known = [
        s for cas in listed & set(database.CAS_index) for s in database.CAS_index[cas].synonyms[:8]
    ]
    close = difflib.get_close_matches(name.lower(), known, n=1)
    raise InputError(
        f"the substance {name!r} is not known. "
        + (f"Did you mean {close[0]!r}? " if close else "")
        + "A CAS number works too, or any name with its constants under [mixture.antoine]."
    )


@functools.cache
def other_names(name: str) -> list[str]:
    """The formula and the synonyms, if the substance is known."""
    try:
        substance = identify(name)
    except InputError:
        return []
    return [substance.formula, *substance.synonyms]


def look_up_vapor_pressure(name: str) -> Correlation:
    """From the first table that lists the substance. The wide-range equations come first."""
    substance = identify(name)
    cas, label = substance.CASs, f"{substance.common_name}, CAS {substance.CASs}"
    mcgarry, poling, perry, vdi, antoine, landolt = _tables()

    def found(equation: VaporPressure, source: str, lowest: float, highest: float) -> Correlation:
        lowest = lowest if lowest > 0 else 0  # a table may leave it open
        return Correlation(equation, f"{source} for {label}", float(lowest), float(highest))

    def wagner(row: Any, *exponents: float) -> Wagner:
        return Wagner(float(row.Tc), float(row.Pc), tuple(float(row[k]) for k in "ABCD"), exponents)

    if cas in mcgarry.index:
        row = mcgarry.loc[cas]
        return found(wagner(row, 1, 1.5, 3, 6), "Wagner equation (McGarry)", row.Tmin, row.Tc)
    if cas in poling.index:
        row = poling.loc[cas]
        return found(wagner(row, 1, 1.5, 2.5, 5), "Wagner equation (Poling)", row.Tmin, row.Tc)
    if cas in perry.index:
        row = perry.loc[cas]
        equation = DIPPR101(*(float(row[f"C{k}"]) for k in range(1, 6)))
        return found(equation, "DIPPR equation 101 (Perry)", row.Tmin, row.Tmax)
    if cas in vdi.index:
        row = vdi.loc[cas]
        return found(wagner(row, 1, 1.5, 2.5, 5), "Wagner equation (VDI)", row.Tm, row.Tc)
    for table, source, base in ((antoine, "Poling", 10), (landolt, "Landolt-Börnstein", math.e)):
        if cas in table.index:
            row, factor = table.loc[cas], math.log10(base)
            constants = Antoine(float(row.A) * factor - 5, float(row.B) * factor, float(row.C))
            return found(constants, f"Antoine equation ({source})", row.Tmin, row.Tmax)
    raise InputError(
        f"no vapor pressure is on record for {name!r} ({label}); "
        "give its constants under [mixture.antoine]"
    )


def unifac_groups(name: str, remedy: str) -> dict[int, int]:
    from thermo.unifac import UNIFAC_group_assignment_DDBST

    if groups := UNIFAC_group_assignment_DDBST(identify(name).CASs, "UNIFAC"):
        return dict(groups)
    raise InputError(f"no UNIFAC groups are on record for {name!r}; {remedy}")


def uniquac_sizes(name: str) -> tuple[float, float]:
    """r and q, summed over the UNIFAC groups."""
    from thermo.unifac import UNIFAC_RQ

    r, q = UNIFAC_RQ(unifac_groups(name, "give [r, q] under [mixture.uniquac]"))
    return float(r), float(q)


def _tables() -> list[Any]:
    from chemicals import vapor_pressure

    names = "WagnerMcGarry WagnerPoling Perrys2_8 VDI_PPDS_3 AntoinePoling Landolt_Antoine"
    return [getattr(vapor_pressure, f"Psat_data_{name}") for name in names.split()]
