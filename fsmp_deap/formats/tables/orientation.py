"""Whether the rows of a wide table are jobs or stages."""

import re
from collections.abc import Callable

from fsmp_deap.errors import InputError, listing
from fsmp_deap.formats.notes import Notes
from fsmp_deap.formats.options import ReadOptions
from fsmp_deap.formats.tables.lexicon import is_surely_other_data, names_operation
from fsmp_deap.formats.vocabulary import (
    JOB_DATA,
    JOB_NAME,
    MACHINE_DATA,
    MACHINE_NAME,
    STAGE_NAME,
    role_named,
)

_ASK = "say --layout job-rows or --layout stage-rows"
_DATA = ("machines", "unit", *JOB_DATA, *MACHINE_DATA)


def rows_are_stages(
    corner: str, labels: list[str], headings: list[str], options: ReadOptions, notes: Notes
) -> bool:
    if options.layout == "pairs":
        raise InputError("machine-time pairs need a first row with the numbers of jobs and stages")
    if options.layout:
        return options.layout == "stage-rows"
    says = role_named(re.split(r"[\\/]", corner)[0])
    down, across = _plain_names(labels), _plain_names(headings)
    if _all(_is_numbered_stage, across) or _all(JOB_NAME.fullmatch, down):
        return False
    # Under `Job`, a job may be called S1, but hardly Stage 1.
    numbered = _all(_is_numbered_stage, down)
    spelled_out = all(re.match(r"\w\D\D|[^ -~]", name) for name in down)
    is_sure = says != "job" or spelled_out or all(map(str.isdecimal, across))
    counted = says != "job" and "machines" in map(role_named, headings)
    by_names = _all(JOB_NAME.fullmatch, across) or (numbered and is_sure)
    if by_names or counted or says in ("stage", "machine"):
        notes.tell("read as a row per stage and a column per job, as the names say")
        return True
    roles = {role_named(name) for name in labels[:100]} & {"machines", "available"}
    roles |= {role_named(name) for name in headings} & {*JOB_DATA}
    given = len(options.machines or ())
    fits = given == len(across) != len(down) and given > 1
    like_stages = len(down) > 1 and (numbered or _all(names_operation, down))
    like_jobs = _all(re.compile("[A-Za-z]" if says == "job" else r"\D+").fullmatch, across)
    if like_stages and like_jobs and not (roles or fits or any(map(names_operation, across))):
        raise InputError(f"the rows {listing(down, 3)} may be stages or jobs; {_ASK}")
    if says == "job" or roles:
        return False
    bare = not any(headings) and given not in {len(down), len(across)} - {1}
    if (bare and len(down) * len(across) > 1) or (given and len(down) == len(across) > 1):
        raise InputError(
            f"a table of {len(down)} × {len(across)} times is ambiguous: nothing says whether its "
            f"rows are jobs or stages; {_ASK}, and give the machines per stage with --machines"
        )
    turned = given == len(down) != len(across) and given > 1
    notes.warn(f"read as a row per {'stage' if turned else 'job'}; --layout says otherwise")
    return turned


def _plain_names(names: list[str]) -> list[str]:
    """Those that may be of jobs or stages."""
    return [
        name
        for name in names
        if re.search(r"\d$", name) or not (role_named(name) in _DATA or is_surely_other_data(name))
    ]


def _is_numbered_stage(name: str) -> bool:
    return bool(STAGE_NAME.fullmatch(name) or MACHINE_NAME.fullmatch(name))


def _all(test: Callable[[str], object], names: list[str]) -> bool:
    return bool(names) and all(map(test, names))
