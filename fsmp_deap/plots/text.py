"""Users' names in figures: shown as typed, in a font that has their characters."""

import logging
import unicodedata
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

_BUNDLED = "DejaVu Sans"
_PREFERRED = ("CJK SC", "Source Han", "YaHei", "PingFang", "Hei", "CJK")


def literal(name: object, most: int = 60) -> str:
    """A name as Matplotlib must be given it to show it as typed, cut to `most` characters."""
    text = "".join(" " if unicodedata.category(char) == "Cc" else char for char in str(name))
    if len(text) > most:  # Similar names tend to differ at the end.
        text = text[: (most - 1) // 2] + "…" + text[-(most // 2) :]
    # A legend leaves out labels that start with an underscore.
    return ("\N{ZERO WIDTH SPACE}" if text.startswith("_") else "") + text.replace("$", r"\$")


def text_width(text: str) -> float:
    """Roughly how wide a text is, in multiples of the font size."""
    return sum(1.0 if unicodedata.east_asian_width(char) in "WF" else 0.52 for char in text)


def fit_fonts(artist: Artist) -> None:
    """Give every text within a figure or an Axes the installed fonts that it needs."""
    for axis in artist.findobj(Axis):
        axis.get_ticklabels()  # Ticks are made late, and would miss the style and the fonts.
    texts = [text for text in artist.findobj(Text) if not text.get_text().isascii()]
    needed = {char for text in texts for char in text.get_text() if char.isprintable()}
    extra = _families_for(frozenset(needed - _characters(font_manager.findfont(_BUNDLED))))
    for text in texts:
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), _BUNDLED, *extra])))


@cache
def _families_for(characters: frozenset[str]) -> tuple[str, ...]:
    missing, families = set(characters), []
    for font in _installed_fonts() if missing else ():
        if found := missing & _characters(font.fname):
            families.append(font.name)
            missing -= found
        if not missing:
            break
    if missing:
        logging.getLogger("fsmp_deap").warning(
            "No installed font has %s, so figures show boxes there. For Chinese, Japanese or "
            "Korean, install Noto Sans CJK (on Debian or Ubuntu: apt install fonts-noto-cjk).",
            ", ".join(sorted(missing)[:5]),
        )
    return tuple(families)


@cache
def _installed_fonts() -> list[font_manager.FontEntry]:
    """One upright font per family, those for Chinese first."""
    manager = font_manager.fontManager
    # Matplotlib's list is cached on disk, and lacks what was installed since.
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)
    fonts = {
        font.name: font
        for font in manager.ttflist
        if font.style == "normal" and "lastresort" not in font.name.lower().replace(" ", "")
    }
    return sorted(fonts.values(), key=lambda f: ([p not in f.name for p in _PREFERRED], f.name))


def _characters(path: str) -> set[str]:
    try:
        return set(map(chr, FT2Font(str(path)).get_charmap()))
    except (OSError, RuntimeError):
        return set()
