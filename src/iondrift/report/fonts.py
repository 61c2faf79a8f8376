"""Fallback fonts for the characters of users' names that a figure's own font lacks."""

from collections.abc import Iterator
from typing import Any

_MOST_NAMED = 10


def _characters_of(font_file: str) -> set[str]:
    from matplotlib.ft2font import FT2Font

    try:
        font = FT2Font(font_file)
    except (OSError, RuntimeError):  # removed since Matplotlib listed it, or damaged
        return set()
    return set(map(chr, font.get_charmap())) if font.scalable else set()


def _installed_fonts() -> Iterator[tuple[str, set[str]]]:
    """Each installed family of fonts, with the characters that it has."""
    from matplotlib.font_manager import FontProperties, fontManager

    for family in sorted({font.name for font in fontManager.ttflist if font.style == "normal"}):
        if not family.replace(" ", "").lstrip(".").startswith("LastResort"):  # whose glyphs are all boxes
            yield family, _characters_of(fontManager.findfont(FontProperties(family=[family])))


def add_fallback_fonts(figure: Any) -> list[str]:
    """Give a figure's texts the installed fonts that they need. Returns a warning if some character has none."""
    from matplotlib.font_manager import FontProperties, findfont
    from matplotlib.text import Text

    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    used = {character for text in texts for character in text.get_text() if character.isprintable()}
    missing = used - _characters_of(findfont(FontProperties()))
    if not missing:
        return []
    for family, characters in _installed_fonts():
        if missing & characters:
            missing -= characters
            for text in texts:
                text.set_fontfamily([*text.get_fontfamily(), family])
        if not missing:
            return []
    named = " ".join(sorted(missing)[:_MOST_NAMED]) + (" and others" if len(missing) > _MOST_NAMED else "")
    return [
        f"The plot shows boxes for {named}, which no font known to Matplotlib has. "
        "Rename those ions, or install such a font and delete Matplotlib's cache."
    ]
