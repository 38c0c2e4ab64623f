"""A table as booktabs LaTeX with a CSV twin.

Headers and cells keep to what both LaTeX and matplotlib's mathtext can set, because
build/results.pdf shows the same tables without TeX.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from .files import ROOT, Row, load, write, write_csv

Y1_UNIT, T_UNIT = r"/ $10^{-4}$", r"/ $10^{-2}$ K"


@dataclass(frozen=True)
class Column:
    """`key` names it in the CSV file. Without a `header` it appears only there."""

    key: str
    header: str | None = None
    show: Callable[[Any], str] = str
    align: str = "r"


@dataclass(frozen=True)
class Table:
    """A rule is drawn wherever the column `group` changes."""

    columns: Sequence[Column]
    rows: Sequence[Row]
    group: str | None = None

    @property
    def shown(self) -> list[Column]:
        return [column for column in self.columns if column.header is not None]

    def cells(self) -> list[list[str]]:
        body = [
            [c.show(row[c.key]) if row[c.key] is not None else "" for c in self.shown]
            for row in self.rows
        ]
        return [[str(column.header) for column in self.shown], *body]

    def breaks(self) -> list[int]:
        """The lines of `cells` that have a rule above them."""
        pairs = enumerate(pairwise(self.rows), start=2)
        return [1, *(i for i, (a, b) in pairs if self.group and a[self.group] != b[self.group])]

    def save(self, name: str) -> None:
        lines = [rf"\begin{{tabular}}{{{''.join(c.align for c in self.shown)}}}", r"\toprule"]
        for i, cells in enumerate(self.cells()):
            lines += [r"\midrule"] * (i in self.breaks()) + [
                " & ".join(cells).replace("%", r"\%") + r" \\"
            ]
        write_csv(
            ROOT / "tables" / f"{name}.csv",
            [{c.key: _plain(row[c.key]) for c in self.columns} for row in self.rows],
        )
        write(
            ROOT / "tables" / f"{name}.tex",
            "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""]),
        )


def number(spec: str, unit: float = 1) -> Callable[[Any], str]:
    def show(value: Any) -> str:
        text = format(float(value) / unit, spec)
        return f"${text}$" if text[0] in "+-" else text

    return show


def design_label(name: str) -> str:
    """oed1 → oed¹, fed0+ → fed^(0,+)."""
    stem, index = name[:3], name[3:].replace("+", ",+")
    return rf"$\mathtt{{{stem}}}^{{{index}}}$" if index[:1].isdigit() else rf"$\mathtt{{{name}}}$"


def grid_cells(cells: list[list[int]]) -> str:
    return " ".join(f"({i},{j})" for i, j in cells)


DESIGN = [Column("design", "Design", design_label, "l"), Column("size", "$n$")]


def measurements(name: str) -> Table:
    columns = [
        Column("batch", "Batch", design_label, "l"),
        Column("x1_planned", "$l$", number(".4f")),
        Column("x1", "$l'$", number(".4f")),
        Column("P_planned_Pa", "$P$ / Pa", number(".0f")),
        Column("P_Pa", "$P'$ / Pa", number(".1f")),
        Column("y1", "$v$", number(".4f")),
        Column("T_K", "$T$ / K", number(".2f")),
        Column("sigma_y1", r"$\sigma_v$"),
        Column("sigma_T_K", r"$\sigma_T$ / K"),
        Column("realigned", "", lambda flag: r"$\ast$" if flag == "true" else "", "c"),
    ]
    return Table(columns, load("rows")["tables"][name], group="batch")


def output_columns(symbol: str, suffix: str = "") -> list[Column]:
    """Columns for y1 and T in the paper's multiples. `symbol` has a # for the output."""
    return [
        Column(f"y1{suffix}", f"${symbol.replace('#', 'v')}$ {Y1_UNIT}", number(".2f", 1e-4)),
        Column(f"T{suffix}", f"${symbol.replace('#', 'T')}$ {T_UNIT}", number(".2f", 1e-2)),
    ]


def design_rows(designs: Row, **suffixes: str) -> list[Row]:
    """One row per design. A keyword names a pair of values, and gives its columns' suffix."""
    return [
        {"design": name, **design}
        | {
            output + suffix: design[key][j]
            for key, suffix in suffixes.items()
            for j, output in enumerate(("y1", "T"))
        }
        for name, design in designs.items()
    ]


def _plain(value: Any) -> Any:
    return f"{value:.8g}" if isinstance(value, float) else value
