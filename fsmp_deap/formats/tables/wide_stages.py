"""The stages that the columns of a wide table make up, with their machines and set-up times."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from fsmp_deap.errors import InputError, listing
from fsmp_deap.formats.draft import StageDraft
from fsmp_deap.formats.notes import Notes, at
from fsmp_deap.formats.options import ReadOptions
from fsmp_deap.formats.tables.fields import Field
from fsmp_deap.formats.tables.filling import Filling
from fsmp_deap.formats.tables.lexicon import names_machine, names_operation
from fsmp_deap.formats.tables.stages import Roster, by_counts, by_number, by_prefix, by_roster
from fsmp_deap.formats.vocabulary import (
    MACHINE_NAME,
    SETUP_WORD,
    STAGE_NAME,
    UNITS,
    folded,
    words,
)
from fsmp_deap.shop.limits import check_count

# Cut (2 machines), Cut (×2), Cut (m=2) or Cut ×2.
_COUNT = re.compile(
    r"(?i)(.+?)\s*(?:[(\[（](?:[x×]|m ?= ?|(?=\d+ ?[m台]))|×)(\d+) ?(?:machines?|台)?[)\]）]?"
)
_TIME_WORD = re.compile(
    r"(?i)(?<![^\W_])(run|runtime|proc|process|processing|times?|duration|for|at)(?![^\W\d_])|加工时间"
)
_Groups = dict[str, dict[str | None, Field]]


@dataclass
class WideStage:
    """`times` is by machine; None where one time holds for all machines."""

    draft: StageDraft
    times: dict[str | None, Field]
    setups: Field | None = None


def split_count(heading: str) -> tuple[str, str]:
    """A stage's name, and its machine count if the heading has one."""
    match = _COUNT.fullmatch(heading[:100])
    return (match[1], match[2]) if match else (heading, "")


def stage_key(heading: str) -> str:
    """What `Cut`, `Cut time` and `Setup Cut` have in common, or `Stage 2` and `Setup 2`."""
    bare = _TIME_WORD.sub(" ", SETUP_WORD.sub(" ", split_count(heading)[0]))
    text = " ".join(word for word in words(bare) if word not in UNITS or len(word) == 1)
    return re.sub(r"^(stage|station|machine|op|[smp]) ?(?=\d+$)", "", text)


def setup_fields(fields: list[Field], options: ReadOptions) -> list[Field]:
    """Those that hold the set-up times of a stage that another field names."""
    found = [
        field
        for field in fields
        if SETUP_WORD.search(field.title)
        and options.keeps(*field.spellings) is None
        and field.title not in (options.stages or ())
    ]
    if not found:
        return []
    stages = {stage_key(name) for field in fields if field not in found for name in field.names}
    return [field for field in found if stage_key(" ".join(field.names)) in stages - {""}]


def wide_stages(
    times: list[Field],
    setups: list[Field],
    counted: bool,
    roster: Roster,
    options: ReadOptions,
    filling: Filling,
) -> list[WideStage]:
    """`counted` is whether each of the `times` has a machine count."""
    if not times:
        raise InputError("found no column of processing times; add one per stage")
    for names, count in Counter(field.names for field in times).items():
        if count > 1 or not names[-1]:
            raise InputError(
                f"{count} stages or machines are named {names[-1]!r}; give each its own"
            )
    groups = _stacked_groups(times, counted, roster, options, filling.notes) or _flat_groups(
        {field.names[-1]: field for field in times}, roster, options, filling.notes
    )
    check_count("stages", len(groups))
    stages = [WideStage(_stage(name, list(x), filling), x) for name, x in groups.items()]
    by_key = {stage_key(stage.draft.name): stage for stage in stages}
    for field in setups:
        if stage := by_key.get(stage_key(" ".join(field.names))):
            _add_setups(stage, field, filling.notes)
        elif not options.stages:
            raise InputError(
                f"{field.title!r} may hold set-up times, but those are per stage, and the stages "
                f"are {listing(groups)}; rename it, or say --ignore {field.title!r}"
            )
    named = {folded(name) for name in options.stages or ()}
    others = [stage.draft.name for stage in stages if folded(stage.draft.name) not in named]
    if others and len(stages) - len(others) == len(named) > 0:
        filling.notes.warn(f"ignored the column(s) {listing(others)}, which --stages leaves out")
        return [stage for stage in stages if stage.draft.name not in others]
    return stages


def _add_setups(stage: WideStage, field: Field, notes: Notes) -> None:
    if stage.setups:
        raise InputError(f"{stage.setups.title!r} and {field.title!r} both hold set-ups; keep one")
    stage.setups = field
    bare = _TIME_WORD.sub("", stage.draft.name).strip(" _-.:")
    if bare and not bare.isdecimal():  # Beside `Cut setup`, `Cut run` is the stage Cut.
        stage.draft.name = bare
    notes.tell(f"took the set-up times of {stage.draft.name!r} from {field.title!r}")


def _stacked_groups(
    times: list[Field], counted: bool, roster: Roster, options: ReadOptions, notes: Notes
) -> _Groups | None:
    """The stages of a header that has machines under them."""
    pairs = {x: (" ".join(x.names[:-1]), x.names[-1]) for x in times if len(x.names) > 1}
    if not pairs:
        return None
    repeats = len({lower for _, lower in pairs.values()}) < len(pairs)
    if repeats and all(MACHINE_NAME.fullmatch(upper) for upper, _ in pairs.values()):
        pairs = {field: (lower, upper) for field, (upper, lower) in pairs.items()}
    groups = defaultdict[str, dict[str | None, Field]](dict)
    for field in times:
        stage, machine = pairs.get(field, (field.names[0], None))
        groups[stage][machine] = field
    upper, lower = zip(*pairs.values(), strict=True)
    sizes = tuple(map(len, groups.values()))
    if options.layout == "machine-columns" or all(name in roster for name in upper):
        are_machines: bool | None = True
    else:
        are_machines = _are_machines(upper, lower, sizes, counted and not roster, options)
    if are_machines is None:
        stages = "; if they are stages, --layout job-rows" if not repeats else ""
        raise InputError(
            f"under {upper[0]!r}, the header has {listing(filter(None, groups[upper[0]]))}, which "
            f"may not be machines; if they are, say --layout machine-columns{stages}; or leave "
            "some out with --ignore"
        )
    if are_machines:
        notes.tell(f"read a column per machine, in the stages {listing(groups)}")
        return groups
    notes.warn(
        f"took the stages from the header's lower row, and not {listing(dict.fromkeys(upper))}"
    )
    return None


def _are_machines(
    upper: Sequence[str],
    lower: Sequence[str],
    sizes: tuple[int, ...],
    counted: bool,
    options: ReadOptions,
) -> bool | None:
    """Whether a header's lower labels are machines or stages; None if that is in doubt."""
    numbered, counts = all(map(STAGE_NAME.fullmatch, lower)), options.machines or ()
    if all(map(names_machine, lower)) and not numbered:
        return True
    if len(set(lower)) < len(lower):  # Such as `Plan` and `Actual` under every stage.
        return None
    if counts == sizes and max(sizes) > 1:
        return True
    if options.layout or counted or max(sizes) == 1 or len(counts) == sum(sizes):
        return False
    under_stages = all(names_operation(name) or STAGE_NAME.fullmatch(name) for name in upper)
    like_stages = numbered or all(map(names_operation, lower))
    return None if under_stages == like_stages else under_stages


def _flat_groups(
    by_name: dict[str, Field], roster: Roster, options: ReadOptions, notes: Notes
) -> _Groups:
    names = list(by_name)
    is_listed = {folded(name) for name in names} <= set(map(folded, roster))
    if not is_listed and (
        found := by_roster(names, roster) or _machine_groups(names, options, notes)
    ):
        return {stage: {name: by_name[name] for name in each} for stage, each in found.items()}
    numbered = by_number(names)
    if numbered and numbered != names and not options.stages:
        notes.warn(f"ordered the stages by their numbers, not as they stand: {listing(numbered)}")
    elif not numbered and not options.stages and len(names) > 1:
        notes.tell(f"jobs pass the stages in the order in which they stand: {listing(names)}")
    return {name: {None: by_name[name]} for name in numbered or names}


def _stage(heading: str, machines: list[str | None], filling: Filling) -> StageDraft:
    name, count = split_count(heading)
    stage = StageDraft(name)
    if named := [machine for machine in machines if machine]:
        with at(f"stage {stage.name!r}"):
            check_count("machines in a stage", len(named))
        stage.machines = named
    else:
        filling.set_count(stage, count, 1)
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
