"""JSON and TOML text as Python data, and back."""

import json
import re
import tomllib
from collections import Counter
from collections.abc import Mapping
from typing import TypeVar

import msgspec

from fsmp_deap.errors import InputError, listing
from fsmp_deap.formats.files import PathLike, check_size, write_text
from fsmp_deap.fuzzy.shape import Shape
from fsmp_deap.shop.limits import LIMITS, check_count

MAX_TOML_BYTES = 2_000_000  # Its parser is slow.
MAX_DEPTH = 32
_TOO_DEEP = f"the data is nested more than {MAX_DEPTH} deep, far more than any shop or schedule"

_Kind = TypeVar("_Kind")


def is_json(text: str, suffix: str) -> bool:
    """Whether the file's suffix or its first signs say JSON."""
    return suffix.lower() == ".json" or bool(re.match(r'\s*(\{\s*["}]|\[\s*[\[{])', text))


def parse_json(text: str) -> object:
    """The data of a user's file. `json` tells the line of a fault, and shows repeated keys."""
    # Counted in the text, since parsed data takes many times the memory.
    if '"times":' in text:
        in_recipes = text.count('"by":')  # A recipe has these two keys too.
        check_count("jobs", text.count('"times":') - in_recipes - text.count('"setups":'))
        check_count("stages", text.count('"machines":') - in_recipes)
    if re.search(rf"(?:\[\s*+){{{MAX_DEPTH}}}", text[:100_000]):
        raise InputError(_TOO_DEEP)
    times = LIMITS["processing times"] + LIMITS["set-up times"] * ('"setups"' in text)
    if text.count("[") + text.count("{") > times + 100_000 or text.count(",") > 5 * times:
        raise InputError("the file holds more values than the largest shop within the limits")
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}); "
            "JSON needs double quotes, and allows no comments or trailing commas"
        ) from None
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except ValueError:
        raise InputError("a number has thousands of digits") from None


def parse_toml(text: str) -> dict[str, object]:
    """The data of a user's file, as JSON would hold it."""
    check_size(len(text), "the TOML file", MAX_TOML_BYTES)
    check_count("jobs", text.count("[[jobs]]"))
    if re.search(rf"(?m)^[ \t\[]*+(?:[\w\"' -]++\.){{{MAX_DEPTH}}}", text):
        raise InputError(_TOO_DEEP)
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except ValueError as error:
        raise InputError(f"not valid TOML: {error}") from None
    return as_json_data(document)


def as_json_data(document: Mapping[str, object]) -> dict[str, object]:
    """A copy with lists for arrays, and text for dates and other objects. A Shape stays one."""

    def stand_in(value: object) -> object:
        if isinstance(value, Mapping):
            return dict(value)
        return value.tolist() if hasattr(value, "tolist") else str(value)

    try:
        data = msgspec.to_builtins(document, enc_hook=stand_in, str_keys=True)
    except (TypeError, RecursionError) as error:
        raise InputError(f"this is no data that JSON could hold: {error}") from None
    return data | {key: x for key, x in document.items() if isinstance(x, Shape)}


def converted(value: object, kind: type[_Kind]) -> _Kind:
    """The data as a msgspec type, or an error with the key that does not fit and the cause."""
    try:
        return msgspec.convert(value, kind)
    except msgspec.ValidationError as error:
        cause, _, path = str(error).replace("`", "").partition(" - at ")
        place = f"{path.replace('$.', '')}: " if path else ""
        raise InputError(place + cause[0].lower() + cause[1:]) from None


def json_text(document: object, ascii_only: bool = False) -> str:
    """JSON with a line per job, stage or solution, which people can read and compare."""

    def line(value: object) -> str:
        return json.dumps(value, ensure_ascii=ascii_only, allow_nan=False)

    def entry(value: object) -> str:
        if isinstance(value, list) and value and isinstance(value[0], list | dict):
            return "[\n" + ",\n".join(f"    {line(item)}" for item in value) + "\n  ]"
        return line(value)

    if not isinstance(document, Mapping):
        return line(document) + "\n"
    return "{\n" + ",\n".join(f"  {line(k)}: {entry(v)}" for k, v in document.items()) + "\n}\n"


def write_json(path: PathLike, document: object) -> None:
    """Write `json_text`."""
    write_text(path, json_text(document))


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        repeated = [name for name, count in Counter(name for name, _ in pairs).items() if count > 1]
        raise InputError(f"the key {listing(repeated)} is given twice in one object; keep one")
    return mapping
