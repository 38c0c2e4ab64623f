"""Install exactly the lower bound of each dependency in pyproject.toml."""

import subprocess
import sys
import tomllib
from pathlib import Path

declared = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
pins = [requirement.replace(">=", "==") for requirement in declared]
subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", *pins], check=True)
