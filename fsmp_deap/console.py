"""Readable stand-ins for the signs that a console's encoding lacks, such as Greek in cp1252."""

import codecs
import sys
import unicodedata

STAND_INS = "fsmp-stand-ins"  # The name of the codec error handler.

_SIGNS = {
    "-": "−–—─━",
    "|": "│┃",
    "x": "×",
    "*": "·†",
    "<": "⟨",
    ">": "⟩",
    "<=": "≤",
    ">=": "≥",
    "!=": "≠",
    "~": "≈",
    "+/-": "±",
    "->": "→",
    "inf": "∞",
    "'": "‘’",
    '"': "“”",
    "lambda": "λ",  # Unicode spells it "lamda".
}
_SPELLINGS = {sign: spelling for spelling, signs in _SIGNS.items() for sign in signs}


def for_console(text: str) -> str:
    """The text as standard output can print it: "ε ≤ 3" stays, or becomes "epsilon <= 3"."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, STAND_INS).decode(encoding)


def _stand_in(sign: str) -> str:
    """ASCII for one sign. The last resort is its code, so that names can still be told apart."""
    if sign in _SPELLINGS:
        return _SPELLINGS[sign]
    bare = "".join(s for s in unicodedata.normalize("NFKD", sign) if not unicodedata.combining(s))
    if bare.isascii():
        return bare
    match unicodedata.name(bare[0], "").split():
        case ["GREEK", case, "LETTER", *_, name]:
            return name.lower() if case == "SMALL" else name.capitalize()
        case ["LATIN", case, "LETTER", letter, "WITH", *_]:
            return letter.lower() if case == "SMALL" else letter
    return f"<U+{ord(sign):04X}>"


def _replace(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_stand_in, error.object[error.start : error.end])), error.end


codecs.register_error(STAND_INS, _replace)
