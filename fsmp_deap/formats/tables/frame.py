"""Rows from a pandas DataFrame, or from lists and dicts."""

import re
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from fsmp_deap.errors import InputError
from fsmp_deap.formats.tables.rows import Row, cell_text
from fsmp_deap.fuzzy.number import FuzzyNumber
from fsmp_deap.fuzzy.shape import STRAIGHT

if TYPE_CHECKING:
    import pandas as pd


def is_frame(source: Any) -> bool:
    return "pandas" in sys.modules and isinstance(source, sys.modules["pandas"].DataFrame)


def record_rows(records: list[Any]) -> Iterator[Row]:
    """Rows from a list of lists, or of dicts by heading."""
    header = list({name: 0 for each in records if isinstance(each, dict) for name in each})
    if header:
        yield Row(0, [cell_text(name) for name in header])
    for number, record in enumerate(records, 1):
        values = map(record.get, header) if isinstance(record, dict) else record
        row = Row(number, [cell_text(value) for value in values])
        if any(row.cells):
            yield row


def frame_rows(frame: "pd.DataFrame") -> Iterator[Row]:
    """The frame as it would be saved, its rows counted from 1. A missing value is an empty cell."""
    import pandas as pd

    def text(value: Any) -> str:
        if isinstance(value, FuzzyNumber):
            return _points(value)
        return "" if pd.api.types.is_scalar(value) and pd.isna(value) else cell_text(value)

    # Numbers that pandas gave by default are no names.
    labelled = any(frame.index.names) or not frame.index.equals(pd.RangeIndex(len(frame)))
    corner = [text(name) for name in frame.index.names] if labelled else []
    if labelled or not frame.columns.equals(pd.RangeIndex(frame.shape[1])):
        for level in range(frame.columns.nlevels):
            headings = [text(name) for name in frame.columns.get_level_values(level)]
            yield Row(0, corner + [re.sub(r"^Unnamed: \d+.*", "", name) for name in headings])
    for number, (label, *values) in enumerate(frame.itertuples(name=None), 1):
        labels = list(label) if frame.index.nlevels > 1 else [label] * labelled
        row = Row(number, [text(value) for value in labels + values])
        if any(row.cells):
            yield row


def _points(number: FuzzyNumber) -> str:
    if number.shape != STRAIGHT:
        raise InputError("give curved times as (a1, a2, β1, β2) tuples, and their sides as shape=")
    return cell_text(np.array([number.support[0], *number.core, number.support[1]]))
