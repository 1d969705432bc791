"""What all Matplotlib pictures share."""

import io
import warnings
from pathlib import Path
from typing import Any

from gpu_dvrp.model.errors import InputError
from gpu_dvrp.model.files import PathLike, log, require_writable, write_atomically
from gpu_dvrp.views.tables import printable

SUFFIXES = (".png", ".svg", ".pdf")


def new_figure(width: float, height: float) -> Any:
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def literal(text: str) -> str:
    """Escape text for Matplotlib, which reads mathematics between dollar signs."""
    return printable(text).replace("$", r"\$")


def require_picture(path: PathLike, suffixes: tuple[str, ...] = SUFFIXES) -> None:
    if Path(path).suffix.lower() not in suffixes:
        raise InputError(f"a picture's name ends in {', '.join(suffixes)}", file=path)
    require_writable(path)


def rendered(figure: Any, kind: str) -> bytes:
    from matplotlib import rc_context

    data = io.BytesIO()
    # Publishers refuse Matplotlib's usual Type 3 fonts, but not every other font embeds as Type 42.
    font_type = 42 if len(_find_fonts(figure)) == 1 else 3
    with warnings.catch_warnings(), rc_context({"pdf.fonttype": font_type}):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(data, format=kind, dpi=110)
    return data.getvalue()


def _find_fonts(figure: Any) -> list[str]:
    """Add installed fonts for the characters that the usual one lacks, and list all in use."""
    from matplotlib import font_manager
    from matplotlib.text import Text

    def lacking(characters: set[str], path: str) -> set[str]:
        try:
            font = font_manager.get_font(path)
        except (OSError, RuntimeError):  # removed since it was listed, or of bitmaps only
            return characters
        return {character for character in characters if not font.get_char_index(ord(character))}

    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    wanted = {c for text in texts for c in text.get_text() if c.isprintable()}
    missing, families = lacking(wanted, font_manager.findfont("DejaVu Sans")), ["DejaVu Sans"]
    for entry in font_manager.fontManager.ttflist:
        is_real = "Last Resort" not in entry.name  # Matplotlib's font of boxes
        if missing and is_real and (rest := lacking(missing, entry.fname)) != missing:
            missing, families = rest, [*families, entry.name]
    for text in texts:
        text.set_fontfamily(families)
    if missing:
        shown = "".join(sorted(missing)[:10])
        log.warning(
            "No installed font has %s, so the picture shows boxes; an .html replay does not", shown
        )
    return families


def save_figure(figure: Any, path: PathLike) -> None:
    write_atomically(path, rendered(figure, Path(path).suffix.lower()[1:]))
