"""The commands on shops and schedules: their arguments, and what each calls."""

import json
import sys
import uuid
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer

import fsmp_deap as fsmp
from fsmp_deap.cli.common import (
    FAILED,
    INTERRUPTED,
    JsonFlag,
    fail,
    option,
    print_json,
    reads_instance,
)
from fsmp_deap.errors import InputError

# Written out, so that --help need not wait for the registries to import Numba.
_ALGORITHMS = (
    "weighted-search (the default), or local-search for a front. The published loops psi-ga, "
    "tchebycheff, epsilon-constraint, nsga2, nsga3, spea2, sms-emoa and moead, each also as "
    "NAME+ls. neh, iterated-greedy, random, enumerate, cp-sat, or your own as module:function."
)
_ENCODINGS = "spt, spt-dispatch, permutation or sequences. auto takes the strongest."
_OBJECTIVES = (
    "One to five of makespan, flow_time, tardiness, max_tardiness, tardy_jobs, earliness, "
    "agreement, energy, e_left, e_right and spread, or your own as module:name. "
    "By default the paper's: e_left,e_right,spread."
)
_ARITHMETICS = "eei (the paper's max), exact (the true fuzzy max), componentwise, or ranking (lei)."
_STYLES = (
    "Of Gantt charts: expected (bars for Eᴸ and Eᴿ), extremes (optimistic and pessimistic bars), "
    "likely (one bar), or triangles."
)
_MODELS = (
    "A problem of your own as module:name, or speeds, reentrant, assembly, learning or "
    'maintenance. With parameters, as JSON: {"name": "speeds", "levels": [1, 1.5]}.'
)
_LABELS = "Show a name in figures as this, such as makespan='$C_{max}$'. May be repeated."
_PLANS = (
    "Write the plan (.xlsx), its operations (.csv), the schedule (.json) or a Gantt chart (.png, "
    ".pdf, .svg). May be repeated."
)
_TABLES, _CHARTS = (".xlsx", ".csv", ".tsv", ".json"), (".png", ".pdf", ".svg")
# Parameters that are the command's own, and no options of the function that it calls.
_OWN = {"shop", "context", "schedules", "solution", "stages", "out", "style", "label", "as_json"}

Arithmetic = Annotated[str, option("NAME", _ARITHMETICS)]
Style = Annotated[str, option("NAME", _STYLES)]
Model = Annotated[str | None, option("NAME", _MODELS)]
Labels = Annotated[list[str] | None, option("NAME=TEXT", _LABELS)]
Solution = Annotated[int | None, option("N", "Which solution of a result, counted from 1.")]
Seed = Annotated[int | None, option("N", "Drawn and recorded, unless given.")]
Kind = Annotated[str, option("NAME", "crisp, interval, triangular, trapezoidal or lr.")]
Spread = Annotated[str, option("SHARE", "The widest side, as a share of the time; or left,right.")]
DueKind = Annotated[str | None, option("KIND", "Due dates: crisp, flexible or triangular.")]
TardinessFactor = Annotated[
    float | None, option("T", "Draw due dates around 1 − T of the makespan. By default 0.4.")
]
DueRange = Annotated[
    float | None, option("R", "Draw due dates over R of the makespan. By default 0.6.")
]
Weights = Annotated[str | None, option("LOW,HIGH", "Draw job weights.")]
Power = Annotated[str | None, option("LOW,HIGH", "Draw each machine's busy power.")]
IdleShare = Annotated[
    float | None, option("SHARE", "Idle power, as a share of busy power. By default 0.25.")
]
Name = Annotated[str | None, option("TEXT", "The name of the instance.")]
ShopFile = Annotated[
    Path | None, option("FILE", "A .json, .csv, .tsv or .xlsx file. By default, print JSON.")
]


@reads_instance
def solve(
    shop: "fsmp.Instance",
    algorithm: Annotated[str | None, option("NAME", _ALGORITHMS)] = None,
    encoding: Annotated[str, option("NAME", _ENCODINGS)] = "auto",
    model: Model = None,
    arithmetic: Arithmetic = "eei",
    objectives: Annotated[str | None, option("A,B", _OBJECTIVES)] = None,
    delta: Annotated[float, option("δ", "The weight of the first of two objectives in Ψ.")] = 0.5,
    weights: Annotated[str | None, option("A,B,C", "A weight in Ψ for each objective.")] = None,
    limit: Annotated[
        list[str] | None,
        option("NAME=VALUE", "At most this, or for agreement at least. May be repeated."),
    ] = None,
    epsilon: Annotated[float | None, option("ε", "The largest spread G allowed.")] = None,
    relative_epsilon: Annotated[
        float | None, option("SHARE", "ε as a multiple of the lower bounds' spread.")
    ] = None,
    z_bounds: Annotated[
        str | None,
        option("A,B,C,D", "A low and a high per objective, for Ψ. By default, of Eᴸ and Eᴿ."),
    ] = None,
    evaluations: Annotated[int | None, option("N", "Stop after so many schedules.")] = None,
    generations: Annotated[int | None, option("N", "Stop after so many generations.")] = None,
    time_limit: Annotated[float | None, option("SECONDS", "Stop after so long.")] = None,
    population: Annotated[int, option("N", "Individuals per generation.")] = 100,
    crossover_rate: Annotated[float, option("RATE", "Per pair of parents.")] = 0.7,
    mutation_rate: Annotated[float, option("RATE", "Per gene.")] = 0.05,
    local_search: Annotated[
        bool | None, typer.Option(help="Give an evolutionary algorithm's children a short search.")
    ] = None,
    seed: Seed = None,
    workers: Annotated[int, option("N", "Cores for this one search.")] = 1,
    params: Annotated[
        list[str] | None, option("NAME=VALUE", "A parameter of the algorithm. May be repeated.")
    ] = None,
    start: Annotated[
        list[Path] | None,
        option("FILE", "A schedule or a result to start from. New jobs are inserted."),
    ] = None,
    out: Annotated[Path | None, option("DIR", "Write the front, schedules and figures.")] = None,
    style: Style = "expected",
    label: Labels = None,
    as_json: JsonFlag = False,
) -> None:
    """Search for the best schedule, or for a Pareto front."""
    options = _options(locals())
    from fsmp_deap.cli.schedule_text import print_result
    from fsmp_deap.plots.arguments import check_style
    from fsmp_deap.search.result import missed_limits

    if params:
        options["params"] = _read_params(params)
    if model is not None:
        options["model"] = _load_model(model)
    _check_writable(out)
    check_style(style)
    with _labelling(label):
        result = fsmp.solve(shop, **options)
        try:
            if as_json:
                print_json(result.to_dict())
            else:
                print_result(result)
        finally:  # Output that fails must not cost the files.
            if out is not None:
                paths = fsmp.save(result, out, style=style)
                print(f"Wrote {len(paths)} files to {out}", file=sys.stderr)
    if result.status == "interrupted":
        fail("interrupted; this is the best so far", INTERRUPTED)
    if not result.feasible:
        fail(f"n{missed_limits(result)[1:-1]}", FAILED)


@reads_instance
def evaluate(
    shop: "fsmp.Instance",
    context: typer.Context,
    schedule: Annotated[
        str, typer.Argument(metavar="SCHEDULE", help="A schedule, a result, or an operation table.")
    ],
    arithmetic: Annotated[
        str | None, option("NAME", f"{_ARITHMETICS} By default eei, or that of a model's schedule.")
    ] = None,
    solution: Solution = None,
    model: Model = None,
    out: Annotated[list[Path] | None, option("FILE", _PLANS)] = None,
    style: Style = "expected",
    label: Labels = None,
    as_json: JsonFlag = False,
) -> None:
    """Check a schedule, give its makespan, objectives and late jobs, and write it as a plan."""
    from fsmp_deap.cli.schedule_text import evaluation_document, print_evaluation
    from fsmp_deap.fuzzy.arithmetics import arithmetic_name
    from fsmp_deap.plots.arguments import check_style
    from fsmp_deap.shop.bounds import objective_bounds
    from fsmp_deap.shop.model import ShopModel
    from fsmp_deap.shop.plain_plan import decode_plainly
    from fsmp_deap.shop.timed_schedule import TimedSchedule

    check_style(style)
    for path in out or ():
        _refuse_shop_as_output(context, path)
        if path.suffix.lower() not in _TABLES + _CHARTS:
            raise InputError(f"{path}: end the name in one of {', '.join(_TABLES + _CHARTS)}")
    plan = fsmp.read_schedule(schedule, shop, solution=solution)
    usual = plan.arithmetic if isinstance(plan, TimedSchedule) else "eei"
    arithmetic = usual if arithmetic is None else arithmetic_name(arithmetic)
    if not isinstance(plan, TimedSchedule):
        if model is not None:
            raise InputError(f"{schedule} has no genes for --model; give one that a model made")
    elif model is not None:
        plan = decode_plainly(ShopModel(_load_model(model), shop), plan.genes, arithmetic)
    elif arithmetic != usual:
        raise InputError(f"its model timed it under {usual}; to change that, give --model")
    timed = fsmp.timetable(shop, plan, arithmetic)
    bounds = objective_bounds(shop, arithmetic) if timed.genes is None else {}
    for path in out or ():
        if path.suffix.lower() in _TABLES:
            fsmp.write_schedule(shop, plan, path, arithmetic=arithmetic)
        else:
            from fsmp_deap.plots.style import save

            with _labelling(label):
                chart = fsmp.plot_gantt(shop, plan, style=style, arithmetic=arithmetic)
            save(chart, path.with_suffix(""), (path.suffix[1:],))
    if as_json:
        print_json(evaluation_document(timed, arithmetic, bounds))
    else:
        print_evaluation(timed, arithmetic, bounds)


@reads_instance
def simulate(
    shop: "fsmp.Instance",
    schedules: Annotated[
        list[str],
        typer.Argument(metavar="SCHEDULE...", help="Schedules, operation tables or whole results."),
    ],
    scenarios: Annotated[int, option("N", "How many to draw.")] = 10_000,
    sampler: Annotated[
        str, option("independent|shared", "A draw per operation, or per scenario.")
    ] = "independent",
    deadline: Annotated[str | None, option("T|DATE", "Give the chance of ending by then.")] = None,
    position: Annotated[
        float | None, option("0..1", "Hold times at this place in their α-cuts; 0 is left.")
    ] = None,
    arithmetic: Arithmetic = "eei",
    seed: Seed = None,
    solution: Solution = None,
    out: Annotated[Path | None, option("DIR", "Write replay.csv, .json and figures.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Replay schedules under sampled times, all in the same scenarios."""
    options = _options(locals())
    from fsmp_deap.cli.schedule_text import print_replay
    from fsmp_deap.formats.schedules import read_schedules

    _check_writable(out)
    named = read_schedules(schedules, shop, solution)
    replay = fsmp.simulate(shop, named, **options)
    if as_json:
        print_json(replay.to_dict())
    else:
        print_replay(replay)
    if out is not None:
        plans = {name: schedule.sequences for name, schedule in named.items()}
        work = repr([shop.fingerprint, plans, scenarios, sampler, deadline, position, arithmetic])
        _write_replay(replay, out, f"{work} {seed}")  # With a drawn seed, a repeat is as good.


@reads_instance
def show(
    shop: "fsmp.Instance",
    everything: Annotated[
        bool, typer.Option("--all", help="List every job and set-up, however many there are.")
    ] = False,
    arithmetic: Arithmetic = "eei",
    as_json: JsonFlag = False,
) -> None:
    """Show what was read, and the bounds that hold under an arithmetic."""
    from fsmp_deap.cli.shop_text import print_shop
    from fsmp_deap.formats.instance_json import instance_to_dict
    from fsmp_deap.fuzzy.arithmetics import arithmetic_name
    from fsmp_deap.shop.bounds import objective_bounds

    arithmetic = arithmetic_name(arithmetic)
    bounds = objective_bounds(shop, arithmetic)
    if as_json:
        ends = {name: bounds.get(name) for name in ("e_left", "e_right")}
        print_json(instance_to_dict(shop) | {"lower_bound": ends, "bounds": bounds})
    else:
        print_shop(shop, bounds, arithmetic, everything)


def generate(
    jobs: Annotated[int, option("N", "The number of jobs.")],
    machines: Annotated[str, option("3,2", "Machines per stage.")],
    stages: Annotated[int | None, option("N", "Repeat one machine count for N stages.")] = None,
    kind: Kind = "triangular",
    seed: Seed = None,
    times: Annotated[str, option("LOW,HIGH", "The range of times.")] = "1,99",
    spread: Spread = "0.3",
    shape: Annotated[str | None, option("0.5,2", "Exponents of the two sides.")] = None,
    unrelated: Annotated[bool, typer.Option("--unrelated", help="A time per machine.")] = False,
    skip: Annotated[float, option("P", "The chance to skip a stage.")] = 0.0,
    due: DueKind = None,
    tardiness_factor: TardinessFactor = None,
    due_range: DueRange = None,
    weights: Weights = None,
    power: Power = None,
    idle_share: IdleShare = None,
    setups: Annotated[str | None, option("LOW,HIGH", "Draw set-up times.")] = None,
    families: Annotated[int | None, option("N", "Set-ups go by N families, not by job.")] = None,
    anticipatory: Annotated[
        bool, typer.Option(help="A set-up may be done before its job arrives.")
    ] = True,
    transport: Annotated[str | None, option("LOW,HIGH", "Draw transport times.")] = None,
    blocking: Annotated[bool, typer.Option("--blocking", help="No buffers.")] = False,
    factories: Annotated[int, option("N", "Identical copies of the shop.")] = 1,
    name: Name = None,
    out: ShopFile = None,
    as_json: JsonFlag = False,
) -> None:
    """Make a random shop."""
    options = _generator_options(locals())
    from fsmp_deap.formats.options import parse_machines, parse_shape
    from fsmp_deap.shop.limits import check_count

    counts = parse_machines(machines)
    if stages not in (None, len(counts)):
        check_count("stages", stages)
        if len(counts) > 1 or stages < 1:
            raise InputError(f"--machines gives {len(counts)} stage(s), but --stages is {stages}")
        counts *= stages
    options |= {"machines": counts, "shape": None if shape is None else parse_shape(shape)}
    _deliver(fsmp.generate(**options), out, as_json)


@reads_instance
def fuzzify(
    shop: "fsmp.Instance",
    context: typer.Context,
    kind: Kind = "triangular",
    seed: Seed = None,
    spread: Spread = "0.3",
    due: DueKind = None,
    tardiness_factor: TardinessFactor = None,
    due_range: DueRange = None,
    weights: Weights = None,
    power: Power = None,
    idle_share: IdleShare = None,
    name: Name = None,
    out: ShopFile = None,
    as_json: JsonFlag = False,
) -> None:
    """Derive a fuzzy shop from a crisp one."""
    _refuse_shop_as_output(context, out)
    _deliver(fsmp.fuzzify(shop, **_generator_options(locals())), out, as_json)


def _options(arguments: dict[str, Any]) -> dict[str, Any]:
    """Those of a command's arguments that it passes on under their own names."""
    return {name: x for name, x in arguments.items() if name not in _OWN and x is not None}


def _generator_options(arguments: dict[str, Any]) -> dict[str, Any]:
    options = _options(arguments)
    for name in options.keys() & {"spread", "times", "weights", "power", "setups", "transport"}:
        kind, what = (float, "numbers") if name == "spread" else (int, "whole numbers")
        text = options[name]
        try:
            options[name] = list(map(kind, text.split(",")))
        except ValueError:
            raise InputError(f"--{name} takes {what} separated by commas, not {text!r}") from None
    return options


def _read_params(texts: list[str]) -> dict[str, object]:
    """From NAME=VALUE, where a value is JSON or else text; or from a whole JSON object."""
    params: dict[str, object] = {}
    for text in texts:
        name, equals, value = ("", "=", text) if text.startswith("{") else text.partition("=")
        try:
            parsed = json.loads({"True": "true", "False": "false"}.get(value, value))
        except ValueError:
            parsed = value
        if not equals or not (name or isinstance(parsed, dict)):
            raise InputError(f"--params takes NAME=VALUE, as in tries=9; found {text!r}")
        params |= {name.strip(): parsed} if name else parsed
    return params


def _labelling(texts: list[str] | None) -> AbstractContextManager[None]:
    """`figure_labels`, from the values of --label."""
    if not texts:
        return nullcontext()
    if bad := [text for text in texts if "=" not in text]:
        raise InputError(f"--label takes NAME=TEXT; found {bad[0]!r}")
    return fsmp.figure_labels(dict(text.split("=", 1) for text in texts))


def _load_model(text: str) -> "fsmp.Model":
    """The model that --model names."""
    from fsmp_deap.formats.documents import converted, parse_json
    from fsmp_deap.search.options import load_model

    return load_model(converted(parse_json(text), dict) if text.startswith("{") else text)


def _refuse_shop_as_output(context: typer.Context, out: Path | None) -> None:
    """The writer would move the shop aside, but the command could then not be repeated."""
    for name in ("instance", "changeovers"):
        given = context.params.get(name)
        paths = [Path(each).expanduser() for each in (given, out) if each]
        if len(paths) == 2 and all(map(Path.exists, paths)) and paths[0].samefile(paths[1]):
            raise InputError(f"--out {out} is the file that the shop is read from; choose another")


def _check_writable(folder: Path | None) -> None:
    """Find out before the work rather than after it."""
    if folder is None:
        return
    path = folder.expanduser().absolute()
    existing = next(filter(Path.exists, (path, *path.parents)))
    probe = existing / f".{uuid.uuid4().hex}.tmp"
    try:
        probe.touch()  # Not by tempfile, which hangs on a read-only folder on Windows.
        probe.unlink()
    except OSError as error:
        cause = error.strerror if existing.is_dir() else f"{existing.name} is a file"
        raise InputError(f"cannot write to the folder {folder}: {cause}; choose another") from None


def _write_replay(replay: "fsmp.Replay", folder: Path, work: str) -> None:
    from fsmp_deap.formats.documents import write_json
    from fsmp_deap.formats.files import writing
    from fsmp_deap.formats.safe_text import write_frame
    from fsmp_deap.plots.style import save

    unit = {"unit": replay.instance.unit} if replay.instance.unit else {}
    with writing(folder, "replay", work=work) as scratch:
        write_frame(scratch / "replay.csv", replay.summary.assign(**unit))
        write_json(scratch / "replay.json", replay.to_dict())
        save(fsmp.plot_replay(replay), scratch / "replay")
        if replay.jobs is not None:
            write_frame(scratch / "replay_jobs.csv", replay.jobs)
            save(fsmp.plot_replay(replay, x="tardiness"), scratch / "replay_tardiness")


def _deliver(shop: "fsmp.Instance", out: Path | None, as_json: bool) -> None:
    from fsmp_deap.formats.instance_json import instance_to_dict

    if out is not None:
        fsmp.write(shop, out)
        print(f"Wrote {out}: {len(shop.jobs)} jobs, seed {shop.recipe['seed']}.", file=sys.stderr)
    if out is None or as_json:
        print_json(instance_to_dict(shop))
