"""Shops and schedules for tests."""

import json
import math
from dataclasses import replace
from importlib.resources import files
from itertools import islice, permutations, product

import numpy as np
import pytest

from fsmp_deap import InputError, Instance, Schedule, Shape, evaluate, timetable
from fsmp_deap.shop.instance import RULES
from fsmp_deap.shop.objectives import OBJECTIVES
from fsmp_deap.shop.stage import Setups, Stage, machine_names

SHAPES = [Shape(), Shape(0.5, 2), Shape(3, 0.4), Shape([[0, 1], [0.3, 0.4], [1, 0]], 2)]


def shop_of(times, machines, shape=SHAPES[0], jobs=None):
    """A shop of identical machines from jobs × stages crisp times, or jobs × stages × 4."""
    times = np.array(times, dtype=float)
    if times.ndim == 2:
        times = np.stack([times, times, 0 * times, 0 * times], axis=-1)
    stages = [
        Stage(name, machine_names(name, count), times[:, index, None], np.zeros((count, 4)))
        for index, (name, count) in enumerate(zip("ABCDEFGHIJKLMNOPQRST", machines, strict=False))
    ]
    jobs = jobs or [str(job + 1) for job in range(len(times))]
    return Instance("test", jobs, stages, np.zeros((len(times), 4)), shape)


def paper_shop():
    document = json.loads((files("fsmp_deap") / "data/qiang2004.json").read_text())
    return shop_of([job["times"] for job in document["jobs"]], [3, 2], Shape(0.5, 2))


def random_shop(seed, jobs=6, stages=3, machines=3, crisp=False, plain=False, rules=(), data=False):
    """A shop of up to these sizes; unless plain, with releases, skips, zero times and so on.

    `rules` names some of RULES, or is "mix" for any mix. `data` adds due dates, weights and power.
    """
    rng = np.random.default_rng(seed)
    jobs, stages = rng.integers(1, jobs + 1), rng.integers(1, stages + 1)

    def numbers(*size, zeros=0.1):
        a1 = rng.integers(1, 20, size).astype(float)
        fuzzy = 0 if crisp else 1
        a2, beta2 = a1 + fuzzy * rng.integers(0, 5, size), fuzzy * rng.integers(0, 12, size)
        rows = np.stack([a1, a2, fuzzy * np.rint(a1 * rng.random(size)), beta2], axis=-1)
        return rows * (rng.random((*size, 1)) >= zeros)

    def sometimes():
        return not plain and rng.random() < 0.5

    certain, built = rng.integers(stages, size=jobs), []
    for index in range(stages):
        count = rng.integers(1, machines + 1)
        times = numbers(jobs, count if sometimes() else 1)
        if sometimes():
            barred = rng.random(times.shape[:2]) < 0.3
            barred[certain == index, rng.integers(times.shape[1])] = False
            times[barred] = np.nan
        available = numbers(count, zeros=0.5 if sometimes() else 1)
        built.append(Stage(f"S{index}", machine_names(f"S{index}", count), times, available))
    releases = numbers(jobs, zeros=0.5 if sometimes() else 1)
    names = [f"J{job}" for job in range(jobs)]
    shop = Instance(f"random-{seed}", names, built, releases, SHAPES[seed % len(SHAPES)])
    if rules == "mix":
        rules = [rule for rule in sorted(RULES) if rng.random() < 0.5]
    shop = _with_rules(shop, rules, rng, numbers)
    return _with_data(shop, rng, crisp) if data else shop


def _with_rules(shop, rules, rng, numbers):
    jobs, stages = len(shop.jobs), []
    families = ("red", "green", "blue")
    for stage in shop.stages:
        if "setups" in rules and (not stages or rng.random() < 0.7):
            anticipatory = bool(rng.random() < 0.5)
            setups = Setups(families, numbers(3, 3, zeros=0.3), numbers(3, zeros=0.5), anticipatory)
            by_job = Setups.by_job(numbers(jobs), anticipatory)
            stage = replace(stage, setups=by_job if rng.random() < 0.3 else setups)
        if "transport" in rules and stages:
            stage = replace(stage, transport=numbers(1, zeros=0.2)[0])
        if "factories" in rules:  # The south has one machine a stage, which may refuse some jobs.
            south = np.where(rng.random((jobs, 1, 1)) < 0.2, np.nan, numbers(jobs, 1))
            south = stage.times if stage.same_times else south
            south = np.where(stage.visits[:, None, None], south, np.nan)
            stage = replace(
                stage,
                machines=(*stage.machines, f"{stage.name}-south"),
                times=np.concatenate([stage.machine_times, south], axis=1),
                available=np.concatenate([stage.available, stage.available[:1]]),
                factories=("north",) * len(stage.machines) + ("south",),
            )
        stages.append(stage)
    named = tuple(map(str, rng.choice(families, jobs))) if "setups" in rules else None
    return replace(shop, stages=stages, families=named, blocking="blocking" in rules)


def _with_data(shop, rng, crisp):
    jobs = len(shop.jobs)
    mode = rng.integers(-3, 14 * len(shop.stages) + 6 * jobs, jobs)
    spreads = rng.integers(0, 15, (2, jobs)) * (rng.random((2, jobs)) < 0.6) * (not crisp)
    due = np.stack([mode - spreads[0], mode, mode + spreads[1]], axis=1).astype(float)
    due[1:][rng.random(jobs - 1) < 0.2] = np.nan
    stages = [
        replace(stage, power=rng.integers(0, 9, (len(stage.machines), 2)))
        if not index or rng.random() < 0.8
        else stage
        for index, stage in enumerate(shop.stages)
    ]
    return replace(shop, stages=stages, due=due, weights=rng.integers(1, 8, jobs) / 2)


def random_schedule(shop, seed):
    rng = np.random.default_rng(seed)
    sequences = [[[] for _ in stage.machines] for stage in shop.stages]
    if shop.features & {"blocking", "factories"}:
        return Schedule(_wander(shop, sequences, rng))
    for stage, machines in zip(shop.stages, sequences, strict=True):
        for job in rng.permutation(np.flatnonzero(stage.visits)):
            machines[rng.choice(np.flatnonzero(stage.eligible[job]))].append(shop.jobs[job])
    return Schedule(sequences)


def _wander(shop, sequences, rng):
    """Jobs move on at random, within one factory, and without buffers only to an empty machine."""
    factory = [rng.choice(np.flatnonzero(able)) for able in shop.job_factories]
    routes = {
        job: [index for index, stage in enumerate(shop.stages) if stage.visits[job]]
        for job in range(len(shop.jobs))
    }
    held = {}
    while routes:
        job = rng.choice(list(routes))
        index = routes[job][0]
        stage = shop.stages[index]
        able = stage.eligible[job] & (shop.machine_factories(stage) == factory[job])
        machine = rng.choice(np.flatnonzero(able))
        if not shop.blocking or (index, machine) not in held.values():
            sequences[index][machine].append(shop.jobs[job])
            held[job] = routes[job].pop(0), machine
            if not routes[job]:
                del routes[job], held[job]
    return sequences


def all_schedules(shop):
    """Every schedule of a tiny shop that obeys its rules."""

    def arrangements(stage):
        for order in permutations(np.flatnonzero(stage.visits)):
            for taken in product(*(np.flatnonzero(stage.eligible[job]) for job in order)):
                pairs = list(zip(order, taken, strict=True))
                yield tuple(
                    tuple(shop.jobs[job] for job, machine in pairs if machine == each)
                    for each in range(len(stage.machines))
                )

    for sequences in product(*(sorted(set(arrangements(stage))) for stage in shop.stages)):
        schedule = Schedule(sequences)
        try:
            schedule.indices(shop)
        except InputError:
            continue
        yield schedule


def tiny_shops(count, most_schedules=300, **kind):
    """Random shops of at least three operations, with few enough schedules to try them all."""

    def is_tiny(shop):
        jobs = [(int(stage.visits.sum()), len(stage.machines)) for stage in shop.stages]
        schedules = math.prod(math.perm(n + machines - 1, n) for n, machines in jobs)
        return shop.operation_count >= 3 and schedules <= most_schedules * (1 + len(shop.factories))

    shops = (random_shop(seed, jobs=4, stages=3, machines=2, **kind) for seed in range(10**4))
    return list(islice(filter(is_tiny, shops), count))


def all_values(shop, names, arithmetic="eei"):
    """Schedules × objectives, by brute force."""
    timetables = (timetable(shop, schedule, arithmetic) for schedule in all_schedules(shop))
    return np.array([[OBJECTIVES[name].value(timed) for name in names] for timed in timetables])


def least_values(shop, names, arithmetic="eei"):
    return dict(zip(names, all_values(shop, names, arithmetic).min(axis=0), strict=True))


def in_unit(shop, factor):
    scaled = shop.map_numbers(lambda times: times * factor)
    return scaled if shop.due is None else replace(scaled, due=shop.due * factor)


def ends(shop, schedule, arithmetic="eei"):
    """Eᴸ and Eᴿ by the reference evaluator."""
    makespan = evaluate(shop, schedule, arithmetic)
    return makespan.e_left, makespan.e_right


def assert_sound(result):
    """Every solution is a valid schedule whose values are those of the reference evaluator."""
    settings = result.settings
    for each in result.solutions:
        timed = timetable(result.instance, each, settings.arithmetic)
        truth = timed.makespan.e_left, timed.makespan.e_right
        assert np.allclose((each.e_left, each.e_right), truth, rtol=1e-9, atol=0)
        assert np.isfinite(each.psi)
        assert each.points == (pytest.approx(timed.makespan.points) if each.points else None)
        for objective in settings.scored:
            value = objective.value(timed)
            assert each.objectives[objective.name] == pytest.approx(value, rel=1e-9, abs=1e-9)
        for name, bound in result.bounds.items():
            sign = -1 if settings.definition(name).maximise else 1
            assert sign * (each.value(name) - bound) >= -1e-9 * abs(bound)
