"""What all Matplotlib pictures share."""

import io
import warnings
from pathlib import Path
from typing import Any

from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import PathLike, require_writable, write_atomically

SUFFIXES = (".png", ".svg", ".pdf")


def new_figure(width: float, height: float) -> Any:
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def literal(text: str) -> str:
    """Matplotlib reads what stands between dollar signs as mathematics."""
    return text.replace("$", r"\$")


def require_picture(path: PathLike, suffixes: tuple[str, ...] = SUFFIXES) -> None:
    if Path(path).suffix.lower() not in suffixes:
        raise InputError(f"a picture's name ends in {', '.join(suffixes)}", file=path)
    require_writable(path)


def rendered(figure: Any, kind: str) -> bytes:
    data = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(data, format=kind, dpi=110)
    return data.getvalue()


def save_figure(figure: Any, path: PathLike) -> None:
    write_atomically(path, rendered(figure, Path(path).suffix.lower()[1:]))
