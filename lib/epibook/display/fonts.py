"""Set text that Matplotlib's own font lacks, such as a name in Chinese.

Matplotlib tries no second font in a text that holds a formula, so one is chosen here.
"""

import re
import warnings
from collections.abc import Iterable
from contextlib import suppress
from itertools import groupby
from typing import Any

from matplotlib import font_manager
from matplotlib.font_manager import FontEntry, FontProperties, findfont, fontManager, get_font


class Lettering:
    """A font for some texts. Words that no installed font has are numbered, with a warning."""

    def __init__(self, texts: Iterable[str]) -> None:
        usual = findfont(FontProperties())
        runs = (run for text in texts for run in groupby(text, lambda c: _has(usual, c)))
        self._words = list(dict.fromkeys("".join(run) for known, run in runs if not known))
        self._family = _family_with("".join(self._words)) if self._words else None
        if self._words and self._family is None:
            key = ", ".join(f"[{number}] {word}" for number, word in enumerate(self._words, 1))
            warnings.warn(
                f"No installed font has these names, so they are drawn as numbers: {key}. Install "
                "one, such as Noto Sans CJK, and restart Python.",
                stacklevel=2,
            )

    def set(self, text: str) -> dict[str, Any]:
        """The arguments with which Matplotlib draws one of the texts."""
        # In a formula, only \mathdefault takes the font of the text around it.
        text = text.replace(r"\text{", r"\mathdefault{")
        if not any(word in text for word in self._words):
            return {"s": text}
        if self._family is not None:
            return {"s": text, "family": self._family}
        words = "|".join(map(re.escape, sorted(self._words, key=len, reverse=True)))
        return {"s": re.sub(words, lambda word: f"[{self._words.index(word[0]) + 1}]", text)}


def _has(font: str, text: str) -> bool:
    with suppress(OSError, RuntimeError):  # removed since Matplotlib listed it, or damaged
        return all(get_font(font).get_char_index(ord(c)) for c in text if not c.isspace())
    return False


def _family_with(text: str) -> str | None:
    """The installed family that has these characters, and looks most like the usual one."""

    def unlikeness(font: FontEntry) -> tuple[bool, bool, bool, str]:
        return "Sans" not in font.name, "Mono" in font.name, "SC" not in font.name, font.name

    # Matplotlib lists the fonts once, and knows of none that was installed later.
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in fontManager.ttflist}:
        if _has(path, text):
            with suppress(RuntimeError):  # a font of pictures, which it cannot scale
                fontManager.addfont(path)
    for font in sorted(fontManager.ttflist, key=unlikeness):
        is_placeholder = font.name.replace(" ", "").lstrip(".").startswith("LastResort")
        if not is_placeholder and _has(font.fname, f"a{text}"):
            return font.name
    return None
