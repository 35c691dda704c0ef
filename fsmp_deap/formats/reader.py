"""`read`: any source of a shop, told by its content."""

import os
import re
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any

from fsmp_deap.errors import InputError
from fsmp_deap.formats.decoding import decode
from fsmp_deap.formats.documents import parse_json, parse_toml
from fsmp_deap.formats.draft import Draft
from fsmp_deap.formats.files import read_bytes
from fsmp_deap.formats.instance_json import document_draft
from fsmp_deap.formats.matrix import benchmark_draft, has_size_header
from fsmp_deap.formats.notes import Notes, at
from fsmp_deap.formats.options import ReadOptions
from fsmp_deap.shop.instance import Instance

BUILT_IN = ("qiang2004",)


def read(source: Any, **options: Any) -> Instance:
    """Read a shop."""
    checked, notes = ReadOptions.from_options(options), Notes()
    is_path = isinstance(source, str | os.PathLike)
    label = os.fspath(source) if is_path else f"the {type(source).__name__}"
    with at(label):
        shop = _draft(source, checked, notes).build(
            Path(label).stem if is_path else "shop", checked, notes
        )
    notes.log(label)
    return shop


def _draft(source: Any, options: ReadOptions, notes: Notes) -> Draft:
    if isinstance(source, Mapping):
        return document_draft(source, options, notes)
    if source in BUILT_IN:
        content = (files("fsmp_deap") / "data" / f"{source}.json").read_bytes()
    else:
        content = read_bytes(source)
    text = decode(content, options.charset, notes)
    if re.match(r"\s*\{", text):
        return document_draft(parse_json(text), options, notes)
    if Path(source).suffix == ".toml":
        return document_draft(parse_toml(text), options, notes)
    if has_size_header(text):
        return benchmark_draft(text, options, notes)
    raise InputError("not a known format")
