"""Other tools' files, which are not read: say what each seems to be, and what to do."""

import re
from collections.abc import Mapping

from fsmp_deap.errors import InputError, listing

AS_BENCHMARK_TEXT = (
    "write the numbers of jobs and stages in the first line, the machines per stage in the "
    "second, and then a row of times per job"
)
# `times = [`, as OPL, MiniZinc, MATLAB and Python have it; AMPL's `param p :=`; GAMS's tables.
_MODEL_DATA = re.compile(
    r"(?im)^[ \t]*+(?:(?:[\w.]++[ \t]++)?[\w.]++(?:\[[^\]\n]*+\])*+[ \t]*+:?=\s*+"
    r"(?:[\w.]++\([^\[\n]*+)?#?[\[{]|param\s++\w++[^;]{0,2000}?:=|table\s++\w++\(\w++,\s*+\w++\))"
)
# The end of a statement or of a matrix, which a title such as `machines = [3, 2]` lacks.
_CODE = re.compile(r"(?m)[\d\])}][ \t]*+;[ \t]*+$|\][\s,]*+\]|^[ \t]*+\]?;")


def refuse_model_data(text: str) -> None:
    """Refuse text that assigns arrays, as the data file of a solver's model does."""
    if (found := _MODEL_DATA.search(text, 0, 100_000)) and _CODE.search(text, 0, 1_000_000):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(
            f"row {line}: this seems to be the data file of a model (OPL, MiniZinc, AMPL or the "
            f"like), whose arrays are not read; in a plain text file, {AS_BENCHMARK_TEXT}"
        )


def refuse_foreign_data(data: object) -> None:
    """Refuse JSON that holds a shop in another form than ours. Rows of a table pass."""
    if isinstance(data, list) and data and all(map(_is_whole_shop, data[:20])):
        ours = all(isinstance(data[0].get(key), list) for key in ("stages", "jobs"))
        remedy = "save each in a file of its own" if ours else _remedy(data[0])
        raise InputError(
            f"this seems to be a JSON list of {len(data)} instance(s), and a file holds one; "
            + remedy
        )
    if isinstance(data, Mapping) and _is_whole_shop(data):
        lists = [value for key, value in data.items() if str(key).lower() in ("stages", "jobs")]
        if not any(map(_holds_objects, lists)) and any(map(_is_matrix, data.values())):
            raise InputError(f"this seems to be an instance of another tool; {_remedy(data)}")


def _remedy(shop: Mapping[object, object]) -> str:
    return (
        f"its keys {listing(shop)} are not those of an instance file, which looks like "
        '{"stages": [{"machines": 2}, {"machines": 1}], "jobs": [{"times": [4, 7]}, ...]}'
    )


def _is_whole_shop(value: object) -> bool:
    """A table's row may hold a time's numbers, but never a matrix or a list of jobs."""
    return isinstance(value, Mapping) and any(
        _is_matrix(each) or _holds_objects(each) for each in value.values()
    )


def _is_matrix(value: object) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], list)


def _holds_objects(value: object) -> bool:
    return isinstance(value, list | tuple) and any(isinstance(x, Mapping) for x in value[:20])


def is_job_shop_text(rows: list[list[str]]) -> bool:
    """Whether each row is a job as flexible job shop files have it."""
    return bool(rows) and all(map(_is_list_of_operations, rows))


def job_shop_advice() -> str:
    return (
        "this seems to be a flexible job shop (FJSP) file, which lists each operation's machines, "
        "and is not read. If all jobs pass the same stages, make a table with the columns job, "
        "stage, machine and time, and a row for each machine that can do an operation"
    )


def _is_list_of_operations(cells: list[str]) -> bool:
    """A count of operations, and for each a count of machines and so many machine-time pairs."""
    position, operations = 1, 0
    while position < len(cells) and re.fullmatch("[1-9][0-9]{0,2}", cells[position]):
        position, operations = position + 1 + 2 * int(cells[position]), operations + 1
    return position == len(cells) and cells[0] == str(operations) != "0"
