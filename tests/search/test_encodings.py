import random

import numpy as np
import pytest

import fsmp_deap as fsmp
from fsmp_deap.search.registry import ENCODINGS
from fsmp_deap.shop.timetable import timetable
from tests.shops import ends, paper_shop, random_shop, shop_of


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("seed", range(25))
def test_operators_keep_genomes_sound_and_fitness_true(seed, encoding):
    random.seed(seed)
    shop = random_shop(seed, crisp=seed % 5 == 0)
    toolbox = fsmp.nsga2_toolbox(shop, encoding=encoding, mutation_rate=0.5)
    one, other = toolbox.population(n=2)
    for _ in range(5):
        one, other = (toolbox.mutate(child)[0] for child in toolbox.mate(one, other))
        left, right = ends(shop, toolbox.decode(one))
        assert toolbox.evaluate(one) == pytest.approx((left, right, right - left))
        assert toolbox.evaluate(list(one)) == toolbox.evaluate(one)


def test_spt_breaks_a_rounded_tie_by_job_order():
    first_stage = fsmp.psi_toolbox(paper_shop()).decode([0] * 20).sequences[0][0]
    assert first_stage[:3] == ("8", "10", "3")


@pytest.mark.parametrize("seed", range(30))
def test_spt_and_dispatch_follow_their_rules(seed):
    random.seed(seed)
    shop = random_shop(seed, jobs=8)
    static, dispatching = (fsmp.psi_toolbox(shop, encoding=e) for e in ("spt", "spt-dispatch"))
    genes = static.individual()

    def priority(step):
        time = shop.time(step.job, step.stage, step.machine).yager
        return round(time, 8), shop.jobs.index(step.job)

    def middle(moment):
        return (moment.e_left + moment.e_right) / 2

    def yager(numbers):
        return shop.shape.expected(numbers)[:2].mean()

    by_spt, dispatched = (timetable(shop, box.decode(genes)).rows for box in (static, dispatching))
    ready = dict(zip(shop.jobs, map(yager, shop.releases), strict=True))
    for stage in shop.stages:
        for machine, available in zip(stage.machines, stage.available, strict=True):
            queue = [step for step in by_spt if step.machine == machine]
            assert queue == sorted(queue, key=priority)
            free = yager(available)
            for step in (step for step in dispatched if step.machine == machine):
                now = max(free, min(ready[each.job] for each in queue)) + 1e-8
                shortest = next(each for each in queue if ready[each.job] <= now)
                assert step.job == shortest.job
                queue.remove(shortest)
                ready[step.job] = free = middle(step.end)


def test_a_permutation_takes_the_shorter_direction():
    """Forward, the long job enters last. Backward, it leaves last and so starts at once."""
    shop = shop_of([[1, 1], [1, 1], [9, 1]], [2, 1])
    assert fsmp.nsga2_toolbox(shop, encoding="permutation").evaluate([0, 1, 2])[0] == 10


def test_mutation_is_per_gene():
    random.seed(0)
    toolbox = fsmp.psi_toolbox(paper_shop())
    changed = [
        np.count_nonzero(toolbox.mutate(toolbox.individual([0] * 20))[0]) for _ in range(4000)
    ]
    assert np.mean(changed) == pytest.approx(1, abs=0.05)
    assert np.count_nonzero(toolbox.mutate(toolbox.individual([0] * 20), indpb=1)[0]) == 20


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("gene", [-7, 99])
def test_an_unsound_gene_is_named(encoding, gene):
    toolbox = fsmp.psi_toolbox(paper_shop(), encoding=encoding)
    individual = toolbox.individual()
    individual[-1] = gene
    with pytest.raises(fsmp.InputError, match=f"gene {len(individual) - 1} .* is {gene}"):
        toolbox.evaluate(individual)
    with pytest.raises(fsmp.InputError, match="has 3 genes"):
        toolbox.evaluate([0, 1, 2])


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("size", [1, 7, 33, 70])
def test_a_whole_generation_gets_the_values_of_the_reference(size, encoding):
    for seed in range(size, size + 6):
        random.seed(seed)
        shop = random_shop(seed, stages=2, plain=seed % 3 == 0)
        toolbox = fsmp.nsga2_toolbox(shop, encoding=encoding)
        population = toolbox.population(n=size)
        values = np.array(toolbox.map(toolbox.evaluate, population))
        truth = [ends(shop, toolbox.decode(individual)) for individual in population]
        assert values[:, :2] == pytest.approx(np.array(truth), rel=1e-12)


@pytest.mark.parametrize("kind", [list, np.array, fsmp.psi_toolbox(paper_shop()).individual])
def test_crossover_swaps_one_stretch_of_any_sequence(kind):
    random.seed(2)
    one, other = fsmp.psi_toolbox(paper_shop()).mate(kind([0] * 20), kind([1] * 20))
    assert np.add(one, other).tolist() == [1] * 20
    assert np.count_nonzero(np.diff(one)) in (1, 2)
