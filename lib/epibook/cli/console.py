"""Print to a console whose encoding, such as ASCII or cp932, lacks some of our characters."""

import codecs
import io
import sys

_LOOK_ALIKES = str.maketrans(
    {"–": "-", "—": "-", "−": "-", "±": "+/-", "×": "x", "·": "*", "…": "...", "≤": "<=", "≥": ">="}
    | {"‘": "'", "’": "'", "“": '"', "”": '"', "\N{NO-BREAK SPACE}": " "}
)


def _in_ascii(error: UnicodeError) -> tuple[str, int]:
    """A look-alike for each character that cannot be written, or else its escape code."""
    assert isinstance(error, UnicodeEncodeError)
    text = error.object[error.start : error.end].translate(_LOOK_ALIKES)
    return text.encode("ascii", "backslashreplace").decode(), error.end


def tolerate_any_character() -> None:
    """From now on, no character makes printing fail."""
    codecs.register_error("epibook", _in_ascii)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="epibook")
