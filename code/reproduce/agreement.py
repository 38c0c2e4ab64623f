"""Whether the rebuilt tables and macros are the committed ones: the last lines of `make all`.

Outside a git repository, the files that the first build found in place stand in for those.
"""

import subprocess
from contextlib import suppress

from .files import BUILD, ROOT


def changed_since_commit() -> list[str] | None:
    command = ["git", "status", "--porcelain", "--", "tables", "paper/macros.tex"]
    if (ROOT / ".git").exists():
        with suppress(OSError, subprocess.CalledProcessError):
            done = subprocess.run(command, cwd=ROOT, check=True, capture_output=True, text=True)
            return [line[3:] for line in done.stdout.splitlines()]
    return None


def changed_since_first_build() -> list[str]:
    changed = []
    for path in [*sorted(ROOT.glob("tables/*")), ROOT / "paper" / "macros.tex"]:
        old = BUILD / "found" / path.name
        if not old.exists() or old.read_bytes() != path.read_bytes():
            changed.append(str(path.relative_to(ROOT)))
    return changed


def agreement() -> str:
    changed, reference = changed_since_commit(), "the committed ones"
    if changed is None:
        changed, reference = changed_since_first_build(), "those that the first build found here"
    if changed:
        return "\n  ".join([f"The rebuilt numbers DIFFER from {reference}, in:", *changed])
    return (
        f"The rebuilt numbers agree with {reference}, to the last digit.\n"
        "If a PDF has changed all the same, no number in its tables or text has."
    )


if __name__ == "__main__":
    print(agreement())
