"""The order of stages, and which machines form one, where a table only implies them."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import accumulate, groupby, pairwise
from string import ascii_uppercase

from fsmp_deap.errors import InputError, listing
from fsmp_deap.formats.notes import Notes
from fsmp_deap.formats.vocabulary import folded

Roster = Mapping[str, Sequence[str]]  # The stages and machines that a sheet of machines names.

_NUMBERED = re.compile(r"(\D*)(\d{1,9})(\D*)")
_PREFIXED = re.compile(r"(?i)(.+?)(?:[-_ .:/]+(?:m|machine ?)?|(?<=\d)m)\d+")
_LETTERED = re.compile(r"(\D{1,40}?)\d+")


def by_number(names: Sequence[str]) -> list[str] | None:
    """The names in order, if they differ by a number alone, as S1, S2 and S10 do."""
    found = [_NUMBERED.fullmatch(name) for name in names]
    parts = [(match[1].casefold(), match[3], int(match[2])) for match in found if match]
    if len(set(parts)) < len(names) or len({part[:2] for part in parts}) > 1:
        return None
    return [name for _, name in sorted(zip(parts, names, strict=True))]


def stage_order(
    names: list[str], routes: Iterable[list[str]], stated: bool, notes: Notes
) -> list[str]:
    """The one order that fits every job's route. `stated` routes come from a column of steps."""
    sorter = TopologicalSorter[str]({name: [] for name in names})
    for before, after in dict.fromkeys(pair for route in routes for pair in pairwise(route)):
        sorter.add(after, before)
    order, doubt = _only_order(sorter)
    numbered = by_number(names)
    if (
        doubt
        and len(names) > 1
        and sorted(map(str.upper, names)) == [*ascii_uppercase[: len(names)]]
    ):
        numbered = sorted(names, key=str.upper)
    if numbered and not stated:  # Rows may be sorted in any way; numbers say more.
        if numbered != order:
            notes.warn(f"ordered the stages by their names, not by the rows: {listing(numbered)}")
        return numbered
    if doubt:
        raise InputError(
            f"{doubt}; name the stages in the order that jobs pass them, such as "
            f"--stages {','.join(order or names):.200}"
        )
    if len(order) > 1 and not stated:
        notes.tell(f"jobs pass the stages in the order of their rows: {listing(order)}")
    return order


def _only_order(sorter: TopologicalSorter[str]) -> tuple[list[str], str | None]:
    try:
        sorter.prepare()
    except CycleError as error:
        return [], f"the rows give the stages {listing(error.args[1][1:])} in differing orders"
    order, doubt = [], None
    while ready := sorted(sorter.get_ready()):
        if len(ready) > 1 and not doubt:
            doubt = f"no job shows which of the stages {listing(ready)} comes first"
        order += ready
        sorter.done(*ready)
    return order, doubt


def by_prefix(machines: Sequence[str]) -> dict[str, list[str]] | None:
    """The stages of machines named like Cut-1, Cut-2 and Weld-1."""
    for pattern in (_PREFIXED, _LETTERED):
        stages = defaultdict(list)
        for name in machines:
            match = pattern.fullmatch(name[:100])
            stages[match[1].strip() if match else name].append(name)
        if 1 < len(stages) < len(machines):
            return dict(stages)
    return None


def by_roster(machines: Sequence[str], roster: Roster) -> dict[str, list[str]] | None:
    """The stages of these machines, in the roster's order, if it knows them all."""
    owners = {folded(name): stage for stage, names in roster.items() for name in names}
    is_unique = len(owners) == sum(map(len, roster.values()))
    if not is_unique or not all(folded(name) in owners for name in machines):
        return None
    stages = {stage: [x for x in machines if owners[folded(x)] == stage] for stage in roster}
    return {stage: names for stage, names in stages.items() if names}


def by_counts(machines: Sequence[str], counts: Sequence[int], notes: Notes) -> dict[str, list[str]]:
    """The stages of machines that are listed in order, `counts` to each."""
    if sum(counts) != len(machines):
        raise InputError(
            f"--machines adds up to {sum(counts)}, but the file has {len(machines)} machines "
            f"({listing(machines)})"
        )
    stages = by_prefix(machines)
    if not stages or [len(list(run)) for _, run in groupby(_owners(stages, machines))] != [*counts]:
        ends = pairwise([0, *accumulate(counts)])
        stages = {f"S{n}": list(machines[start:end]) for n, (start, end) in enumerate(ends, 1)}
    text = "; ".join(f"{name}: {listing(names, 4)}" for name, names in list(stages.items())[:8])
    notes.warn(f"grouped the machines into stages by --machines ({text})")
    return stages


def _owners(stages: dict[str, list[str]], machines: Sequence[str]) -> list[str]:
    owner = {machine: stage for stage, names in stages.items() for machine in names}
    return [owner[machine] for machine in machines]
