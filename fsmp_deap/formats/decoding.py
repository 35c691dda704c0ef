"""Text from bytes, in whichever encoding they were saved."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from itertools import islice

from fsmp_deap.errors import InputError
from fsmp_deap.formats.notes import Notes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_SAMPLE = 100_000
_OTHERS = ["cp1252", "cp1250", "cp1251", "gb18030", "big5", "cp932", "cp949", "mac_roman"]
# The letters beyond ASCII of each language that an encoding of Latin script is used for.
_ALPHABETS = {
    "cp1252": "äöüßé àâæçéèêëîïôœùûüÿ áéíñóúü áàâãçéêíóôõú àèéìòù åæøé åäöéšž áéíóúýðþæö",
    "cp1250": "áčďéěíňóřšťúůýž áäčďéíĺľňóôŕšťúýž ąćęłńóśźż áéíóöőúüű čćđšž ăâîşţ",
    "cp1254": "çğıİöşüâîû",
}
# Where no Western language has these letters: č, ě, ę, ő and ń of cp1250, and ğ and ı of cp1254.
_NOT_WESTERN = re.compile(r"è[aeiouí]|^è(?!re)\w|ì\w|iêc|õ(?!e)|ñ(?![aeiouáéíóú])|ý[mnrs]|...ý$")


def decode(content: bytes, charset: str | None, notes: Notes) -> str:
    """The text, with every line end as a newline."""
    charset = charset or _marked(content) or _unmarked(content, notes)
    try:
        text = content.decode(charset)
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"row {line} is not valid {charset}; name the encoding with --charset"
        ) from None
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    _check_text(text[:_SAMPLE])
    if not text or text.isspace():
        raise InputError("the file is empty")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.startswith("```"):  # Pasted with its Markdown fence.
        return "\n" + text.partition("\n")[2].rstrip().removesuffix("```") + "\n"
    return text


def _check_text(sample: str) -> None:
    if found := _CONTROL.search(sample):
        line = sample.count("\n", 0, found.start()) + 1
        raise InputError(f"row {line}: this is a binary file; save it as CSV, xlsx or JSON")


def _marked(content: bytes) -> str | None:
    for mark, charset in _MARKS:
        if content.startswith(mark):
            return charset
    even, odd = (content[start:2000:2].count(0) for start in (0, 1))
    if max(even, odd) > max(len(content[:2000]) / 5, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _unmarked(content: bytes, notes: Notes) -> str:
    if _decoded(content, "utf-8") is not None:
        return "utf-8"
    _check_text(content[:_SAMPLE].decode("latin-1"))
    # Lines of digits say nothing about the encoding.
    sample = b"\n".join(islice(_lines_beyond_ascii(content), 200))
    charset = _likeliest(sample)
    example = re.search(r"\w{0,10}[^\x00-\x7f]\w{0,10}", sample.decode(charset, "replace"))
    notes.warn(
        f"not UTF-8, so read as {charset}, which gives {example[0] if example else ''!r}; "
        "--charset names another encoding"
    )
    return charset


def _lines_beyond_ascii(content: bytes) -> Iterator[bytes]:
    for start in range(0, len(content), _SAMPLE):
        if not (part := content[start : start + _SAMPLE]).isascii():
            lines = part.splitlines()  # Those at the ends may be cut within a character.
            whole = lines[bool(start) : None if start + _SAMPLE >= len(content) else -1] or lines
            yield from (line for line in whole if not line.isascii())


def _likeliest(sample: bytes) -> str:
    """Statistical detection is unsure of a few names, so the two usual cases are tested first."""
    western, chinese = _decoded(sample, "cp1252"), _decoded(sample, "gb2312")
    if western and _looks_western(western) and not (chinese and _stands_apart(chinese)):
        return min(_ALPHABETS, key=lambda charset: _odd_words(sample, charset))
    extended = re.sub(r"[\x00-\x7f]", "", _decoded(sample, "gbk") or "")
    if chinese or len(extended.encode("gb2312", "ignore")) > len(extended):  # Most are common.
        return "gb18030"
    from charset_normalizer import from_bytes

    best = from_bytes(sample[:_SAMPLE], cp_isolation=_OTHERS).best()
    return best.encoding if best else "cp1252"


def _odd_words(sample: bytes, charset: str) -> int:
    """How many words, read in this encoding, are of none of its languages."""
    alphabets = [set(letters) for letters in _ALPHABETS[charset].split()]
    # A letter of one encoding may be a sign of another: ł is ³, and ą is ¹.
    text = sample.decode(charset, "replace").replace("İ", "i").lower()
    count = 0
    for word in set(re.findall(r"(?:[^\W\d_]|(?<=[a-z])[^\x00-\x7f\xa0–—’…](?=[a-z]))+", text)):
        special = set(re.sub("[a-zªº]", "", word)) if len(word) > 2 else set()
        is_odd = not any(special <= alphabet for alphabet in alphabets)
        count += is_odd or (charset == "cp1252" and bool(_NOT_WESTERN.search(word)))
    return count


def _looks_western(text: str) -> bool:
    """Accents come alone or in pairs of letters; other scripts give runs of any signs."""
    runs = re.findall(r"[^\x00-\x7f\xa0]{2,}", text)
    return all(
        len(run) <= 3 and all(unicodedata.category(sign)[0] in "LP" for sign in run) for run in runs
    )


def _stands_apart(chinese: str) -> bool:
    """Western accents misread as Chinese would follow a Latin letter."""
    return not re.search(r"[A-Za-z][\u4e00-\u9fff]", chinese)


def _decoded(content: bytes, charset: str) -> str | None:
    try:
        return content.decode(charset)
    except UnicodeError:
        return None
