"""Shops and schedules for tests."""

import json
from importlib.resources import files

import numpy as np

from fsmp_deap import Instance, Schedule, Shape, evaluate
from fsmp_deap.shop.stage import Stage, machine_names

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


def random_shop(seed, jobs=6, stages=3, machines=3, crisp=False, plain=False):
    """A shop of up to these sizes; unless plain, with every feature, and zero times too."""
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
    return Instance(f"random-{seed}", names, built, releases, SHAPES[seed % len(SHAPES)])


def random_schedule(shop, seed):
    rng = np.random.default_rng(seed)
    sequences = [[[] for _ in stage.machines] for stage in shop.stages]
    for stage, machines in zip(shop.stages, sequences, strict=True):
        for job in rng.permutation(np.flatnonzero(stage.visits)):
            machines[rng.choice(np.flatnonzero(stage.eligible[job]))].append(shop.jobs[job])
    return Schedule(sequences)


def ends(shop, schedule, arithmetic="eei"):
    """Eᴸ and Eᴿ by the reference evaluator."""
    makespan = evaluate(shop, schedule, arithmetic)
    return makespan.e_left, makespan.e_right


def assert_sound(result):
    """Every solution is a valid schedule whose values are those of the reference evaluator."""
    for each in result.solutions:
        truth = ends(result.instance, each, result.settings.arithmetic)
        assert np.allclose((each.e_left, each.e_right), truth, rtol=1e-9, atol=0)
        assert np.isfinite(each.psi)
        assert np.all(np.array(truth) >= np.array(result.lower_bound) * (1 - 1e-9))
