"""Find installed fonts for the names that matplotlib's own font cannot write."""

import warnings
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from lifecycle.users_text import visible


def cover(drawing: Artist) -> None:
    """Give every text fallback fonts for its letters, and warn of those that no font has."""
    unwritten: set[str] = set()
    for text in drawing.findobj(Text):
        if text.get_text().isascii():
            continue
        own = font_manager.findfont(text.get_fontproperties())
        families, missing = _fallbacks(_lacking(own, text.get_text().replace("\n", "")))
        text.set_fontfamily([*text.get_fontfamily(), *families])
        unwritten.update(word for word in text.get_text().split() if {*word} & {*missing})
    if unwritten:
        words = visible(", ".join(sorted(unwritten)))
        warnings.warn(
            f"No installed font can write {words}, so a PNG or PDF will"
            " show boxes. Install one, such as Noto Sans for that script, or use the"
            " report's SVG files.",
            stacklevel=4,
        )


def _lacking(path: str, letters: str) -> str:
    font = FT2Font(path)
    return "".join(sorted({letter for letter in letters if not font.get_char_index(ord(letter))}))


@cache
def _fallbacks(letters: str) -> tuple[list[str], str]:
    """Return families that have these letters between them, and the letters that none has."""
    families = []
    for font in _installed() if letters else ():
        with suppress(OSError, RuntimeError):  # a font that has been removed, or is damaged
            left = _lacking(font.fname, letters)
            if left != letters:
                families.append(font.name)
                letters = left
        if not letters:
            break
    return families, letters


@cache
def _installed() -> list[font_manager.FontEntry]:
    """Return the upright fonts, with any installed since matplotlib last made its list."""
    manager = font_manager.fontManager
    for path in sorted({*font_manager.findSystemFonts()} - {f.fname for f in manager.ttflist}):
        with suppress(OSError, RuntimeError):
            manager.addfont(path)
    upright = [font for font in manager.ttflist if font.style == "normal"]
    real = [font for font in upright if "LastResort" not in font.name.replace(" ", "")]
    return sorted(real, key=lambda font: (font.weight != 400, "Sans" not in font.name, font.name))
