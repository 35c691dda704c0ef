"""Each selection against its paper's definition, written out plainly."""

import math
import random
from collections import Counter

import moocore
import numpy as np
import pytest
from deap import tools

import fsmp_deap as fsmp
from fsmp_deap.analysis.comparing import indicators
from fsmp_deap.search.algorithms import moead, nsga2, nsga3, sms_emoa, spea2
from fsmp_deap.search.algorithms.directions import reference_directions
from fsmp_deap.search.algorithms.hypervolume_rays import thin_by_rays
from fsmp_deap.search.algorithms.ranking import violations_and_costs
from fsmp_deap.search.individual import Individual, PaperFitness, fitness_type

OBJECTIVES = [1, 2, 3, 4, 5]


@pytest.fixture(autouse=True)
def seeded():
    random.seed(1)


def population_of(costs, violations=None):
    """The first objective is maximised."""
    weights = (1, *[-1] * (costs.shape[1] - 1))
    fitness = fitness_type(weights)
    population = [
        Individual([i], fitness((-row * weights).tolist())) for i, row in enumerate(costs)
    ]
    for member, violation in zip(
        population, () if violations is None else violations, strict=False
    ):
        member.fitness.violation = float(violation)
    return population


def numbers(population):
    return [member[0] for member in population]


def sphere(rng, count, objectives, noise=0.0):
    """Without noise, no point dominates another."""
    points = np.abs(rng.normal(size=(count, objectives)))
    return points / np.linalg.norm(points, axis=1)[:, None] * (1 + noise * rng.random((count, 1)))


@pytest.mark.parametrize("objectives", OBJECTIVES)
@pytest.mark.parametrize("module", [nsga2, nsga3, spea2, sms_emoa])
def test_the_less_infeasible_come_first_and_repeats_last(module, objectives):
    rng = np.random.default_rng(objectives)
    for k in range(1, 33):
        costs, violations = rng.integers(0, 3, (30, objectives)), rng.choice([0, 0, 1, 2], 30)
        population = population_of(1.0 * costs, violations)
        chosen, distinct = module.select(population, k), {each.fitness for each in population}
        assert len(set(numbers(chosen))) == min(k, 30)
        leading = {each.fitness for each in chosen[: len(distinct)]}
        assert len(leading) == min(k, len(distinct))
        assert not any(left.dominates(kept) for left in distinct - leading for kept in leading)


@pytest.mark.parametrize("objectives", [2, 4])
def test_crowding_distances_are_deaps_and_serve_its_tournament(objectives):
    population = population_of(sphere(np.random.default_rng(0), 40, objectives, noise=0.5))
    chosen = nsga2.select(population, 24)
    ours = [each.fitness.crowding_dist / objectives for each in chosen]
    assert len(tools.selTournamentDCD(chosen, 24)) == 24
    tools.selNSGA2(population, 40)
    assert ours == pytest.approx([each.fitness.crowding_dist for each in chosen])


def plain_spea2(population, costs, k):
    points = (costs - costs.min(axis=0)) / np.maximum(np.ptp(costs, axis=0), 1e-300)
    distances = np.sqrt(np.square(points[:, None] - points).sum(axis=2))
    beats = np.array([[a.fitness.dominates(b.fitness) for b in population] for a in population])
    density = 1 / (np.sort(distances, axis=1)[:, math.isqrt(len(points))] + 2)
    fitness = beats.sum(axis=1) @ beats + density
    archive = [i for i in range(len(points)) if fitness[i] < 1]
    if len(archive) <= k:
        return np.argsort(fitness)[:k], fitness
    while len(archive) > k:
        archive.remove(min(archive, key=lambda i: sorted(distances[i, archive])))
    return archive, fitness


@pytest.mark.parametrize("objectives", OBJECTIVES)
@pytest.mark.parametrize("noise", [1e-3, 1])
def test_spea2_keeps_what_its_definition_keeps(objectives, noise):
    rng = np.random.default_rng(objectives)
    for k in (3, 10, 25, 36):
        costs = sphere(rng, 40, objectives, noise)
        population = population_of(costs, rng.choice([0, 0, 0, 0, 1, 2], 40))
        expected, fitness = plain_spea2(population, costs, k)
        chosen = numbers(spea2.select(population, k))
        assert fitness[chosen] == pytest.approx(np.sort(fitness[expected]), abs=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_spea2_breaks_ties_of_distance_by_the_next_neighbours(seed):
    points = 1.0 * np.unique(np.random.default_rng(seed).integers(0, 4, (30, 3)), axis=0)
    squares, kept = np.square(points[:, None] - points).sum(axis=2), list(range(len(points)))
    while len(kept) > 5:
        kept.remove(min(kept, key=lambda i: sorted(squares[i, kept])))
    assert np.flatnonzero(spea2.truncate(points, 5)).tolist() == kept


@pytest.mark.parametrize(("objectives", "divisions"), [(2, 9), (3, 12), (5, 4)])
def test_a_population_the_size_of_a_lattice_gets_that_lattice(objectives, divisions):
    expected = tools.uniform_reference_points(objectives, divisions)
    ours = reference_directions(objectives, len(expected))
    assert sorted(ours.round(9).tolist()) == sorted(expected.round(9).tolist())


@pytest.mark.parametrize("objectives", [2, 3, 4, 5])
def test_any_population_gets_distinct_directions(objectives):
    for count in (1, 2, 3, 7, 20, 100):
        directions = reference_directions(objectives, count)
        assert np.unique(directions.round(9), axis=0).shape == (count, objectives)
        assert directions.sum(axis=1) == pytest.approx(1)
    assert (directions > 0).all(axis=1).any()


def test_nsga3_scales_by_the_plane_through_the_extreme_points():
    """The first three lie on x/2 + y/40 + z/300 = 1, and the last beyond it."""
    costs = np.array([[1.8, 4, 0], [0, 36, 30], [0.2, 0, 270], [1.9, 30, 200]])
    assert nsga3.normalise(costs + 7) == pytest.approx(costs / [2, 40, 300])
    assert nsga3.normalise(np.array([[1.0, 5], [3, 5]])).tolist() == [[0, 0], [1, 0]]


@pytest.mark.parametrize("objectives", [2, 3, 4, 5])
def test_nsga3_fills_the_least_crowded_niches_with_their_nearest_members(objectives):
    rng = np.random.default_rng(objectives)
    for k in (8, 20, 35, 50):
        costs = sphere(rng, 60, objectives, noise=0.8) * 10.0 ** np.arange(objectives)
        population = population_of(costs)
        *earlier, last = map(numbers, tools.sortNondominated(population, k))
        earlier = [each for front in earlier for each in front]
        chosen = set(numbers(nsga3.select(population, k)))
        assert set(earlier) < chosen <= {*earlier, *last}
        points = nsga3.normalise(costs[earlier + last])
        lines = reference_directions(objectives, k)
        feet = (points @ lines.T / np.square(lines).sum(axis=1))[:, :, None] * lines
        distances = np.linalg.norm(points[:, None] - feet, axis=2)
        niche = dict(zip(earlier + last, distances.argmin(axis=1), strict=True))
        distance = dict(zip(earlier + last, distances.min(axis=1), strict=True))
        crowds = Counter(niche[each] for each in chosen)
        for left in set(last) - chosen:
            assert all(crowds[niche[each]] - 1 <= crowds[niche[left]] for each in chosen & {*last})
            rivals = [each for each in chosen if niche[each] == niche[left]]
            if rivals and not set(rivals) & set(earlier):
                assert min(map(distance.get, rivals)) <= distance[left]


def test_nsga3_mates_the_less_infeasible_and_else_anyone():
    population = population_of(np.array([[0.0], [1], [2]]), [1, 0, 0])
    wins = Counter(numbers(nsga3.tournament_by_violation(population, 9000)))
    assert [wins[each] for each in range(3)] == pytest.approx([1000, 4000, 4000], abs=150)


@pytest.mark.parametrize("objectives", OBJECTIVES)
def test_moead_gives_each_place_the_best_point_for_its_weights(objectives):
    """On the simplex, Tchebycheff's best is the point along the inverses of the weights."""
    size, rng = 40, np.random.default_rng(0)
    weights, neighbourhoods = moead.subproblems(objectives, size)
    assert all(place in near for place, near in enumerate(neighbourhoods))
    best = 1 / weights / (1 / weights).sum(axis=1, keepdims=True)
    children = population_of(np.vstack([best, np.eye(objectives)]))  # The corners fix the scale.
    holders = population_of(best + 1 + rng.random(best.shape))
    for _ in range(30):
        holders = moead.select(holders + children, size)
    held = np.array([np.negative(each.fitness.wvalues) for each in holders])
    assert held == pytest.approx(best)
    assert len(moead.neighbours(holders, size)) == size


def test_moead_lets_no_infeasible_child_replace_a_feasible_holder():
    population = population_of(np.repeat([[1.0, 1, 1], [0, 0, 0]], 10, axis=0), [0] * 10 + [1] * 10)
    assert numbers(moead.select(population, 10)) == list(range(10))
    population[10].fitness.violation = 0.0
    assert numbers(moead.select(population, 10)).count(10) == 2


def test_sms_emoa_in_three_objectives_drops_what_costs_the_least_volume():
    points = sphere(np.random.default_rng(0), 20, 3)
    points = (points - points.min(axis=0)) / np.ptp(points, axis=0)
    kept, ends = set(range(20)), set(points.argmin(axis=0))

    def volume_without(point):
        return moocore.hypervolume(points[list(kept - {point})], ref=1.1)

    while len(kept) > 8:
        kept.remove(max(kept - ends, key=volume_without))
    assert set(numbers(sms_emoa.select(population_of(points * [1, 50, 1e4]), 8))) == kept


@pytest.mark.parametrize("objectives", [4, 5])
def test_thinning_along_rays_loses_little_more_volume_than_exact_contributions(objectives):
    points = sphere(np.random.default_rng(0), 40, objectives)
    exact = points
    while len(exact) > 20:
        exact = np.delete(exact, moocore.hv_contributions(exact, ref=1.1).argmin(), axis=0)
    ours = points[thin_by_rays(1.1 - points, np.zeros(40), 20)]
    whole = moocore.hypervolume(points, ref=1.1)
    losses = [whole - moocore.hypervolume(each, ref=1.1) for each in (ours, exact, points[:20])]
    assert len(ours) == 20
    assert losses[0] < 1.2 * losses[1] < losses[2] / 2
    ends = set(points.argmin(axis=0))
    assert ends <= set(numbers(sms_emoa.select(population_of(points), objectives)))


def test_only_the_papers_fitness_loses_a_column_and_a_small_violation_stays():
    values = (1e7, 3e7, 2e7)
    papers, other = (
        Individual([0], kind(values)) for kind in (PaperFitness, fitness_type((-1,) * 3))
    )
    papers.fitness.violation = 1e-6
    assert violations_and_costs([papers])[0] == pytest.approx([1e-6, 1e7, 2e7])
    assert violations_and_costs([other])[0] == pytest.approx([0, *values])


@pytest.mark.parametrize("objectives", [1, 2, 4])
def test_moead_with_few_children_still_reaches_every_place(objectives):
    size, rng = 60, np.random.default_rng(0)
    holders = population_of(2 + sphere(rng, size, objectives))
    for _ in range(100):
        holders = moead.select(holders + population_of(sphere(rng, 4, objectives)), size)
    assert all(abs(each.fitness.values[0]) <= 1 for each in holders)
    parents = {id(each) for _ in range(200) for each in moead.neighbours(holders, 4)}
    assert parents == set(map(id, holders))


@pytest.mark.parametrize("algorithm", ["nsga3", "spea2", "moead", "sms-emoa"])
@pytest.mark.parametrize("objectives", OBJECTIVES)
def test_each_search_beats_random_schedules_and_keeps_a_limit(algorithm, objectives):
    shop = fsmp.generate(15, [2, 2, 2], seed=1, due="flexible", power=(1, 9))
    names = ["agreement", "makespan", "tardiness", "energy", "flow_time"][:objectives]
    options = {"objectives": names, "evaluations": 1500, "population": 30, "seed": 1}
    options |= {"local_search": False, "encoding": "permutation"}
    chance = fsmp.solve(shop, algorithm="random", **options)
    limit = {"makespan": (chance.front["e_left"] + chance.front["e_right"]).max() / 2}
    result = fsmp.solve(shop, algorithm=algorithm, limit=limit, **options)
    assert result.feasible
    assert result.front["makespan"].max() <= limit["makespan"]
    volumes = indicators({"ours": result, "chance": chance})["hypervolume"]
    assert volumes["ours"] > volumes["chance"]


def test_of_two_near_twins_one_goes_first_however_much_they_cover_together():
    points = np.vstack([np.eye(4) * 0.9, np.full((1, 4), 0.2)])
    twins = np.vstack([points, points + 1e-6 * np.array([1, -1, 1, -1])])
    assert sorted(thin_by_rays(1 - twins, np.zeros(10), 5) % 5) == list(range(5))
