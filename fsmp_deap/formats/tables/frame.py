"""Rows from a pandas DataFrame, or from lists and dicts."""

import re
import sys
from collections.abc import Iterator, Sequence
from functools import lru_cache
from numbers import Real
from typing import TYPE_CHECKING, TypeGuard

from fsmp_deap.errors import InputError
from fsmp_deap.formats.tables.rows import CACHED_CELLS, Block, Source, cell_text
from fsmp_deap.fuzzy.number import FuzzyNumber
from fsmp_deap.fuzzy.shape import STRAIGHT
from fsmp_deap.shop.limits import check_count

if TYPE_CHECKING:
    import pandas as pd

_BLOCK_ROWS = 500


def is_frame(source: object) -> TypeGuard["pd.DataFrame"]:
    """Whether this is a DataFrame, without importing pandas to find out."""
    return "pandas" in sys.modules and isinstance(source, sys.modules["pandas"].DataFrame)


def record_source(records: Sequence[Sequence[object] | dict[str, object]]) -> Source:
    """A list of lists, or of dicts by heading."""
    check_count("rows", len(records))
    header = list({name: 0 for each in records if isinstance(each, dict) for name in each})
    rows = [list(map(each.get, header)) if isinstance(each, dict) else each for each in records]
    return _source([header] if header else [], rows)


def frame_source(frame: "pd.DataFrame") -> Source:
    """The frame as it would be saved, its rows counted from 1. A missing value is an empty cell."""
    import pandas as pd

    check_count("rows", len(frame))
    # Numbers that pandas gave by default are no names.
    is_labelled = any(frame.index.names) or not frame.index.equals(pd.RangeIndex(len(frame)))
    has_header = is_labelled or not frame.columns.equals(pd.RangeIndex(frame.shape[1]))
    corner = list(frame.index.names) if is_labelled else []
    header = [
        corner + [re.sub(r"^Unnamed: \d+.*", "", _text(name)) for name in level]
        for level in _columns(frame.columns.to_frame())
    ]
    columns = (_columns(frame.index.to_frame()) if is_labelled else []) + _columns(frame)
    return _source(header if has_header else [], list(zip(*columns, strict=True)))


def _columns(frame: "pd.DataFrame") -> list[list[object]]:
    columns = []
    for _, column in frame.items():
        if column.dtype.kind == "M" and column.equals(column.dt.normalize()):
            column = column.dt.date  # As pandas shows them.
        columns.append(column.astype(object).where(column.notna(), None).tolist())
    return columns


def _source(header: Sequence[Sequence[object]], rows: Sequence[Sequence[object]]) -> Source:
    def blocks() -> Iterator[Block]:
        clean = lru_cache(CACHED_CELLS, typed=True)(_text)
        if header:
            yield Block([0] * len(header), header, clean)
        for start in range(0, len(rows), _BLOCK_ROWS):
            raw = list(map(_hashable, rows[start : start + _BLOCK_ROWS]))
            yield Block(range(start + 1, start + 1 + len(raw)), raw, clean)

    return Source(blocks)


def _hashable(row: Sequence[object]) -> Sequence[object]:
    try:
        hash(tuple(row))
    except TypeError:
        return [value if isinstance(value, Real) else _text(value) for value in row]
    return row


def _text(value: object) -> str:
    if not isinstance(value, FuzzyNumber):
        return cell_text(value)
    if value.shape != STRAIGHT:
        raise InputError("give curved times as (a1, a2, β1, β2) tuples, and their sides as shape=")
    return cell_text([value.support[0], *value.core, value.support[1]])
