"""Pure substances from the `chemicals` and `thermo` databases, which load on first use.

`names` finds what a name can mean, and `correlations` chooses the vapor pressure.
"""

import functools
from typing import Any

from ..errors import InputError
from .correlations import Correlation as Correlation
from .correlations import best_correlation
from .names import closest_name, is_blend, isomers_named, listed_meanings, meanings

MOST_LISTED = 10


def identify(name: str) -> Any:
    """The record with CASs, common_name and MW, for a name, a formula or a CAS number."""
    records = meanings(name)
    if len(records) == 1:
        return records[0]
    own = "any name with its constants under [mixture.antoine]"
    if is_blend(name):
        raise InputError(f"{name!r} is a blend. Name a pure substance, or use {own}.")
    if choices := listed_meanings(name) or _listing(records or isomers_named(name)):
        raise InputError(
            f"{name!r} does not name one substance. It could be: {choices}. "
            "Give the full name or the CAS number."
        )
    close = closest_name(name)
    raise InputError(
        f"the substance {name!r} is not known. "
        + (f"Did you mean {close!r}? " if close else "")
        + f"A CAS number works too, or {own}."
    )


@functools.cache
def other_names(name: str) -> list[str]:
    """The formula and the synonyms, if the substance is known."""
    records = meanings(name)
    return [records[0].formula, *records[0].synonyms] if len(records) == 1 else []


def look_up_vapor_pressure(name: str) -> Correlation:
    """From the first table that meets the known boiling point, or else an estimate."""
    substance = identify(name)
    if correlation := best_correlation(substance.CASs, _label(substance)):
        return correlation
    raise InputError(
        f"no vapor pressure is on record for {name!r} ({_label(substance)}); "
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


def _label(substance: Any) -> str:
    return f"{substance.common_name}, CAS {substance.CASs}"


def _listing(records: list[Any]) -> str:
    # The more synonyms a substance has, the more it is used.
    labels = [_label(r) for r in sorted(records, key=lambda r: -len(r.synonyms))]
    rest = len(labels) - MOST_LISTED
    return "; ".join(labels[:MOST_LISTED]) + (f"; and {rest} more" if rest > 0 else "")
