"""Wide tables: a row per job, and a column (or a few) per stage or machine."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass

from fsmp_deap.errors import InputError, listing
from fsmp_deap.formats.draft import Draft, StageDraft
from fsmp_deap.formats.notes import Notes, at
from fsmp_deap.formats.options import ReadOptions
from fsmp_deap.formats.tables.cells import Entry
from fsmp_deap.formats.tables.filling import Filling, set_count
from fsmp_deap.formats.tables.forms import Form, split_hint, whole_form
from fsmp_deap.formats.tables.grid import Cell, Column
from fsmp_deap.formats.tables.rows import is_blank
from fsmp_deap.formats.tables.stages import by_counts, by_number, by_prefix
from fsmp_deap.formats.vocabulary import (
    MACHINE_NAME,
    STAGE_NAME,
    folded,
    heading_unit,
    key,
    role_named,
)
from fsmp_deap.shop.limits import check_count

# Cut (2 machines), Cut (×2), Cut (m=2) or Cut ×2.
_COUNT = re.compile(
    r"(?i)(.+?)\s*(?:[(\[（](?:[x×]|m ?= ?|(?=\d+ ?[m台]))|×)(\d+) ?(?:machines?|台)?[)\]）]?"
)
_TELLING = {"low", "mode", "high", "beta1", "beta2"}  # Unlike a1 and a2, which may be machines.
_JOINTS = re.compile(r"(?<=[a-z\d])(?=(Min|Max|Low|Mode|Most|High)\w*$)|(?<=\w)(?=最|[上下]限)")
_PART_LAST = re.compile(r"(?i)(.+?)[\s_.:\-(\[]+(most[ _]?likely|(?:beta|a)[ _]?\d|[^\W_]+)[)\]]?")
_PART_FIRST = re.compile(r"(?i)(most[ _]?likely|[^\W_]+)[\s_.:\-(\[]+(.+?)[)\]]?")


@dataclass
class _Times:
    """The columns that together give one time per job."""

    name: str
    group: str
    columns: list[Column]
    form: Form | None = None

    def entry(self, index: int) -> Entry:
        cells = [column.cell(index) for column in self.columns]
        label = f"column {self.columns[0].heading if len(cells) == 1 else self.name!r}"
        return Entry(cells[0].row, label, tuple(cell.text for cell in cells), self.form)

    def first_given(self, index: int) -> Entry:
        """A value that is given once for the columns, as a merged cell is."""
        entry = self.entry(index)
        given = [text for text in entry.texts if not is_blank(text)]
        return entry._replace(texts=tuple(given[:1]), form=None) if len(set(given)) == 1 else entry


def wide_draft(
    labels: list[Cell], columns: list[Column], filling: Filling, options: ReadOptions, notes: Notes
) -> Draft:
    draft, all_times = filling.draft, _join_parts(columns)
    if joined := next((each for each in all_times if len(each.columns) > 1), None):
        headings = listing(column.heading for column in joined.columns)
        notes.tell(f"read columns such as {headings} together, as one fuzzy time")
    releases = [each for each in all_times if _is_release(each.name, options)]
    stages = _stages([each for each in all_times if each not in releases], options, notes)
    for times in releases:
        notes.tell(f"took the jobs' releases from {times.name!r}")
    draft.stages = [stage for stage, _ in stages]
    slots = [(stage, machine, times) for stage, each in stages for machine, times in each.items()]
    # Two rows may be of machines and availability.
    check_count("processing times", len(slots) * (len(labels) - 2))
    for index, (row, name) in enumerate(labels):
        role = role_named(name) if len(name) > 2 else None
        if role == "machines" or key(name) == "machine":
            notes.tell(f"took the machine counts from {name!r}")
            for stage, machine, times in slots:
                for text in times.first_given(index).texts if machine is None else ():
                    set_count(stage, text, row)
        elif role == "available":
            notes.tell(f"took the machines' availability from {name!r}")
            for stage, machine, times in slots:
                filling.put(stage.available, machine, times.first_given(index))
        else:
            job = _add_job(draft, name, row)
            for stage, machine, times in slots:
                filling.put(stage.times.setdefault(machine, {}), job, times.entry(index))
            for times in releases:
                filling.put(draft.releases, job, times.entry(index))
    return filling.finish()


def _add_job(draft: Draft, name: str, row: int) -> int:
    if not name:
        raise InputError(f"row {row}: the job has no name")
    if name in draft.jobs:
        raise InputError(
            f"row {row}: job {name!r} is repeated from {draft.jobs[name]}; keep one or, if each "
            "row is an operation, name the columns, as in --columns job=…,stage=…,time=…"
        )
    draft.jobs[name] = f"row {row}"
    check_count("jobs", len(draft.jobs))
    return len(draft.jobs) - 1


def _is_release(heading: str, options: ReadOptions) -> bool:
    if "release" in options.columns:
        return key(heading) == key(options.columns["release"])
    named = heading in (options.stages or ())
    return role_named(heading) in ("release", "available") and len(heading) > 1 and not named


def _join_parts(columns: list[Column]) -> list[_Times]:
    """Join columns such as `Cut low`, `Cut mode` and `Cut high`."""
    joined: dict[int, _Times | None] = {}
    hints = [split_hint(column.heading) for column in columns]
    for split in (_under_group, _part_last, _part_first):
        stems = defaultdict[str, dict[int, str]](dict)
        for index, column in enumerate(columns):
            if index not in joined and not hints[index][1] and (found := split(column)):
                stems[found[0]][index] = found[1]
        for stem, parts in stems.items():
            if (form := whole_form(parts)) and not _are_labels(stem, parts):
                joined |= dict.fromkeys(parts)
                joined[min(parts)] = _Times(stem, "", [columns[i] for i in form.order], form)
            elif len({role_named(part) for part in parts.values()} & _TELLING) > 1:
                raise InputError(
                    f"the columns {listing(columns[i].heading for i in parts)} are not a whole "
                    "fuzzy time; give low, mode and high, or a1, a2, beta1 and beta2"
                )
    all_times = []
    for index, column in enumerate(columns):
        name, form = hints[index]
        if heading_unit(name):
            name = re.sub(r"\s*[(\[][^(\[]*$", "", name) or name
        if times := joined.get(index, _Times(name, column.group, [column], form)):
            all_times.append(times)
    return all_times


def _are_labels(stem: str, parts: dict[int, str]) -> bool:
    """Letters may also tell stages or machines apart: Oven A and Oven B, or a-1, a-2 and b-1."""
    if not {key(part) for part in parts.values()} <= set("abcd"):
        return False
    apart = max(parts) - min(parts) >= len(parts)
    generic = role_named(stem) in ("stage", "machine", "time")
    return apart or generic or len(parts) == 2 or "".join(parts.values()).isupper()


def _under_group(column: Column) -> tuple[str, str] | None:
    return (column.group, column.heading) if column.group else None


def _part_last(column: Column) -> tuple[str, str] | None:
    match = _PART_LAST.fullmatch(_JOINTS.sub(" ", column.heading[:100], count=1))
    return (match[1], match[2]) if match else None


def _part_first(column: Column) -> tuple[str, str] | None:
    match = _PART_FIRST.fullmatch(re.sub(r"^([^\W\d_]+)(\d+)$", r"\1 \2", column.heading[:100]))
    return (match[2], match[1]) if match else None


def _stages(
    all_times: list[_Times], options: ReadOptions, notes: Notes
) -> list[tuple[StageDraft, dict[str | None, _Times]]]:
    """Each stage with its columns by machine; None where one time holds for all machines."""
    for (_, name), count in Counter((each.group, each.name) for each in all_times).items():
        if count > 1 or not name:
            raise InputError(f"{count} stages or machines are named {name!r}; give each its own")
    groups = defaultdict[str, dict[str | None, _Times]](dict)
    by_name = {each.name: each for each in all_times}
    if any(each.group for each in all_times):
        for each in all_times:
            groups[each.group or each.name][each.name if each.group else None] = each
    elif found := _machine_groups(list(by_name), options, notes):
        groups.update({stage: {m: by_name[m] for m in names} for stage, names in found.items()})
    else:
        groups.update({name: {None: by_name[name]} for name in _in_order(by_name, options, notes)})
    check_count("stages", len(groups))
    stages = [(_stage(name, list(columns)), columns) for name, columns in groups.items()]
    named = {folded(name) for name in options.stages or ()}
    others = [stage.name for stage, _ in stages if folded(stage.name) not in named]
    if others and len(stages) - len(others) == len(named) > 0:
        notes.warn(f"ignored the column(s) {listing(others)}, which --stages leaves out")
        return [pair for pair in stages if pair[0].name not in others]
    return stages


def _in_order(by_name: dict[str, _Times], options: ReadOptions, notes: Notes) -> list[str]:
    names = list(by_name)
    numbered = by_number(names)
    if numbered and numbered != names and not options.stages:
        notes.warn(f"ordered the stages by their numbers, not as they stand: {listing(numbered)}")
    elif not numbered and not options.stages and len(names) > 1:
        notes.tell(f"jobs pass the stages in the order in which they stand: {listing(names)}")
    return numbered or names


def _stage(heading: str, machines: list[str | None]) -> StageDraft:
    match = _COUNT.fullmatch(heading[:100])
    stage = StageDraft(match[1] if match else heading)
    if named := [machine for machine in machines if machine]:
        with at(f"stage {stage.name!r}"):
            check_count("machines in a stage", len(named))
        stage.machines = named
    elif match:
        set_count(stage, match[2], 1)
    return stage


def _machine_groups(
    names: list[str], options: ReadOptions, notes: Notes
) -> dict[str, list[str]] | None:
    """The stages, if the columns are machines."""
    counts, prefixed = options.machines or (), by_prefix(names)
    plainly = all(map(MACHINE_NAME.fullmatch, names))
    if options.layout == "machine-columns" and not (prefixed or counts):
        raise InputError("say how many of the machine columns each stage has, with --machines")
    if options.layout not in (None, "machine-columns") and len(counts) in (1, len(names)):
        return None
    if options.layout != "machine-columns" and (
        len(counts) == len(names) or not (plainly or prefixed)
    ):
        return None
    if prefixed and (not counts or sorted(counts) == sorted(map(len, prefixed.values()))):
        sure = all(re.search(r"(?i)[\W_\d](m|machine ?)\d+$", name) for name in names)
        if counts or sure or options.layout or all(map(STAGE_NAME.fullmatch, prefixed)):
            notes.warn(f"read a column per machine, in the stages {listing(prefixed)}")
            return prefixed
    if len(counts) == 1 and counts[0] == len(names) and not options.layout:
        raise InputError(
            f"the {len(names)} columns may be the machines of one stage, or a stage each; "
            "say --layout machine-columns or --layout job-rows"
        )
    if sum(counts) == len(names) or options.layout == "machine-columns":
        return by_counts(by_number(names) or names, counts, notes)
    return None
