"""Printing. Everything passes through `plain`, so that a user's text is never taken for markup."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table as RichTable
from rich.text import Text

if TYPE_CHECKING:
    from .views import Table


def plain(text: str, style: str = "") -> Text:
    """Control characters could drive the terminal, and a legacy code page lacks some letters."""
    encoding = sys.stdout.encoding or "utf-8"
    safe = re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", text)
    return Text(safe.encode(encoding, "replace").decode(encoding), style)


def say(lines: Iterable[str], label: str = "", style: str = "", *, error: bool = False) -> None:
    console = Console(stderr=error)
    for line in lines:
        console.print(plain(label, style) + plain(line), soft_wrap=not console.is_terminal)


def show(tables: Iterable["Table"]) -> None:
    console = Console()
    for table in tables:
        grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False)
        for k, name in enumerate(table.header):
            grid.add_column(plain(name), justify="right" if k else "left", overflow="fold")
        for row in table.rows:
            grid.add_row(*map(plain, row))
        console.print(plain("\n" + table.title, "bold"), grid)
    console.print()


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yields a function of (done, total). The bar goes to standard error, if a terminal."""
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
