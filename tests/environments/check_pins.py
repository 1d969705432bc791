"""Fail if a pinned package was replaced: python tests/environments/check_pins.py PIN_FILE"""

import sys
from importlib import metadata
from pathlib import Path


def read_pins(path: Path) -> dict[str, str]:
    lines = [line.partition("#")[0].strip() for line in path.read_text("utf-8").splitlines()]
    return dict(line.split("==") for line in lines if line)


def replaced(pins: dict[str, str]) -> list[str]:
    """A line for each package that is not installed at its pinned version."""
    lines = []
    for name, pinned in pins.items():
        try:
            installed = metadata.version(name)
        except metadata.PackageNotFoundError:
            installed = "nothing"
        if installed != pinned:
            lines.append(f"{name} {pinned} was replaced by {installed}")
    return lines


if __name__ == "__main__":
    if lines := replaced(read_pins(Path(sys.argv[1]))):
        sys.exit("\n".join(lines))
