"""Text from bytes."""

import io
import re
from itertools import islice

from fsmp_deap.errors import InputError, listing
from fsmp_deap.formats.notes import Notes

# What spreadsheets and editors save. With fewer to choose from, a few names suffice to tell.
_CHARSETS = [
    *("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"),
    *("cp1252", "cp1250", "cp1251", "cp1254", "gb18030", "cp932", "big5", "cp949"),
]


def decode(content: bytes, charset: str | None, notes: Notes) -> str:
    """The text, with every line end as a newline."""
    import chardet

    content = content.rstrip(b"\x1a")  # How DOS ends a file.
    found = (
        charset
        or chardet.detect(content, include_encodings=_CHARSETS, max_bytes=len(content))["encoding"]
    )
    if found is None:
        raise InputError("this is a binary file; save it as CSV, xlsx or JSON")
    try:
        text = io.TextIOWrapper(io.BytesIO(content), found).read().lstrip("\ufeff")
    except UnicodeError:
        raise InputError(
            f"the file is not valid {found}; name the encoding with --charset"
        ) from None
    if not text or text.isspace():
        raise InputError("the file is empty")
    if not (charset or text.isascii() or found.lower().startswith("utf")):
        # A word for each sign, since related encodings agree on some and differ on others.
        words = (x[0] for x in islice(re.finditer(r"\w{0,10}[^\x00-\x7f]\w{0,10}", text), 500))
        by_sign = {sign: word for word in words for sign in word if not sign.isascii()}
        shown = listing(dict.fromkeys(by_sign.values()))
        notes.warn(f"not UTF-8, so read as {found}, which gives {shown}; --charset names another")
    if text.startswith("```"):  # Pasted with its Markdown fence. The rows keep their numbers.
        return "\n" + text.partition("\n")[2].rstrip().removesuffix("```") + "\n"
    return text
