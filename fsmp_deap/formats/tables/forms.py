"""Which columns, or which places within a cell, are the numbers of a fuzzy time."""

import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

from fsmp_deap.formats.vocabulary import key, role_named

# Headings, by role or by spelling, in the order of `to_time`. The fullest forms come first.
_FORMS = {
    "lr": "a1 a2 beta1 beta2, a1 a2 alpha beta, a b alpha beta, m n alpha beta, "
    "low high beta1 beta2, mode beta1 beta2, mode alpha beta, m beta1 beta2, m alpha beta, "
    "time beta1 beta2, a beta1 beta2, a1 a2 b1 b2",
    None: "a1 a2 a3 a4, a b c d, t1 t2 t3 t4, p1 p2 p3 p4, x1 x2 x3 x4",
    "points": "low a1 a2 high, low m1 m2 high, l m1 m2 u, "
    "low mode high, low m high, low time high, a1 a2 a3, a b c, a m b, "
    "l m u, l m r, l m h, o m time, o mode time, to tm tp, left mode right, t1 t2 t3, p1 p2 p3, "
    "x1 x2 x3, earliest mode latest, low avg high, "
    "low high, a1 a2, left right, l u, a b, earliest latest",
}
_SYNONYMS = {"α": "alpha", "β": "beta"} | dict.fromkeys(
    ["average", "mean", "median", "mittel", "mittelwert", "moyenne", "media", "平均"], "avg"
)


class Form(NamedTuple):
    """`order` lists the columns or places. Without a notation, the numbers must tell."""

    notation: str | None
    order: tuple[int, ...]
    has_average: bool = False  # Which then stands for the peak.


def find_form(headings: Mapping[int, str], roles: Mapping[str, int] | None = None) -> Form | None:
    """The fullest fuzzy form among these headings. `roles` are those known already."""
    found = {_spelling(heading): index for index, heading in headings.items()}
    found |= {role: index for index, name in headings.items() if (role := role_named(name))}
    found |= roles or {}
    for notation, forms in _FORMS.items():
        for form in forms.split(", "):
            order = tuple(found[part] for part in form.split() if part in found)
            if len(set(order)) == len(form.split()):
                return Form(notation, order, "avg" in form)
    return None


def whole_form(headings: Mapping[int, str]) -> Form | None:
    """The form that uses every one of these headings."""
    form = find_form(headings)
    return form if form and len(form.order) == len(headings) else None


def split_hint(heading: str) -> tuple[str, Form | None]:
    """Take a heading such as `A: (a1, a2, β1, β2)` apart into the name and its cells' form."""
    match = re.fullmatch(r"(.*?)[\s:：]*[(\[（]([^()\[\]（）]{1,80})[)\]）]", heading[:200])
    if match:
        parts = re.split("[,;/]", unicodedata.normalize("NFKC", match[2]))
        if form := whole_form(dict(enumerate(parts))):
            return match[1] or heading, form
    return heading, None


def _spelling(heading: str) -> str:
    spelled = key(re.sub(r"[(\[].*", "", heading))
    spelled = spelled.removesuffix("time").removeprefix("time") or spelled
    return _SYNONYMS.get(spelled, spelled)
