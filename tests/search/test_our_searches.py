"""`weighted-search` and `local-search`: each step does its work, and fronts are complete."""

import random
from itertools import permutations
from types import SimpleNamespace

import moocore
import numpy as np
import pytest

import fsmp_deap as fsmp
from fsmp_deap.search.algorithms.local_search import Starts, _across, _spanning_tree
from fsmp_deap.search.chance import seeded
from fsmp_deap.search.encodings.listing import FORWARD, list_plan
from fsmp_deap.search.local.cost import Cost
from fsmp_deap.search.local.orders.batch import NAMES
from fsmp_deap.search.local.orders.own import OwnObjectives
from fsmp_deap.search.local.orders.search import OrderSearch
from fsmp_deap.search.local.schedule_steps import ScheduleAnnealing, TabuSearching
from fsmp_deap.shop.tables import GENE
from tests.shops import assert_sound

SHOP = fsmp.generate(30, [3, 3, 2, 3, 3, 3], seed=5, due="flexible")
PAIR = ["makespan", "tardiness"]
STEPS = {"tabu_search": TabuSearching, "schedule_annealing": ScheduleAnnealing}


def weighted_tardiness(t):
    return np.sum(t.weight * t.tardiness)


def squared_lateness(t):
    return np.sum((t.completion - t.due) ** 2)


def all_orders(shop, objectives):
    """A row of values for every job order, with less as better."""
    toolbox = fsmp.nsga2_toolbox(shop, encoding="permutation", objectives=objectives)
    return np.array(toolbox.map(toolbox.evaluate, permutations(range(len(shop.jobs)))))


@pytest.mark.parametrize("name", STEPS)
def test_a_step_on_schedules_betters_its_start_and_its_parameter_turns_it_off(name, monkeypatch):
    search, gains = STEPS[name].search, []

    def watched(self, aims, allowance):
        plans = search(self, aims, allowance)
        before, after = self._problem.scorer.score(np.array([aims[0].start, plans[0]]))[:, :2]
        gains.append(before.mean() - after.mean())
        return plans

    monkeypatch.setattr(STEPS[name], "search", watched)
    fsmp.solve(SHOP, evaluations=20_000, seed=1, params={name: 0})
    assert not gains
    others = dict.fromkeys(STEPS, 0)
    assert_sound(fsmp.solve(SHOP, evaluations=20_000, seed=1, params=others | {name: 20}))
    assert gains[0] > 0


@pytest.mark.parametrize(
    ("jobs", "names", "has_paths"),
    [
        (50, ["tardiness"], True),
        (50, ["tardiness", "agreement"], False),
        (20, ["tardiness"], False),
    ],
)
def test_schedule_annealing_gives_way_only_where_path_annealing_runs(
    jobs, names, has_paths, monkeypatch
):
    worth, factors = ScheduleAnnealing.worth, set()

    def watched(self, cost, allowance):
        factors.add(factor := worth(self, cost, allowance))
        return factor

    monkeypatch.setattr(ScheduleAnnealing, "worth", watched)
    shop = fsmp.generate(jobs, [3, 3, 2, 3, 3], seed=5, due="flexible")
    fsmp.solve(shop, objectives=names, evaluations=2000, seed=1)
    assert factors == {1 / 6 if has_paths else 1}


@pytest.mark.parametrize("encoding", ["permutation", "spt"])
def test_the_annealer_on_genes_beats_random_search(encoding):
    options = {"objectives": ["tardiness"], "encoding": encoding, "evaluations": 5000, "seed": 1}
    annealed = fsmp.solve(
        SHOP, algorithm="weighted-search", params={"order_search": False}, **options
    )
    assert_sound(annealed)
    sampled = fsmp.solve(SHOP, algorithm="random", **options)
    assert annealed.best.value("tardiness") < 0.8 * sampled.best.value("tardiness")


@pytest.mark.parametrize("objective", ["flow_time", "tardiness", "agreement", "energy"])
def test_the_default_search_follows_the_named_objective(objective):
    shop = fsmp.fuzzify(SHOP.crisp(), seed=1, power=(2, 9), due="flexible")

    def cost(searched, **options):
        best = fsmp.solve(shop, objectives=searched, evaluations=30_000, seed=1, **options).best
        return fsmp.timetable(shop, best).objectives[objective] * (-1) ** (objective == "agreement")

    assert cost(objective) < min(cost("makespan"), cost(objective, algorithm="random"))


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize("evaluations", [1, 2, 5, 40, 333, 4000])
@pytest.mark.parametrize("algorithm", ["weighted-search", "local-search"])
def test_a_counted_budget_is_spent_exactly_and_repeatably(algorithm, evaluations, workers):
    options = {"algorithm": algorithm, "evaluations": evaluations, "workers": workers}
    one, other = (fsmp.solve(SHOP, objectives=PAIR, seed=1, **options) for _ in range(2))
    assert one.evaluations == evaluations
    assert one.solutions == other.solutions


@pytest.mark.parametrize("machines", [[1, 1, 1, 1], [2, 1, 3]])
@pytest.mark.parametrize("third", [[], ["tardiness"], ["earliness"]])
def test_the_front_of_seven_jobs_is_the_enumerated_one(machines, third):
    shop = fsmp.generate(7, machines, kind="crisp", due="crisp", seed=3)
    objectives = ["makespan", "flow_time", *third]
    truth = moocore.filter_dominated(all_orders(shop, objectives))
    options = {"algorithm": "local-search", "encoding": "permutation", "evaluations": 300_000}
    found = fsmp.solve(shop, objectives=objectives, seed=1, **options).front[objectives]
    assert len(truth) > 2
    assert sorted(map(tuple, found.to_numpy())) == sorted(map(tuple, truth))


def test_the_gaps_of_two_objectives_lie_between_neighbours_and_are_crossed_squarely():
    places = np.array([[0, 1], [1, 0], [0.1, 0.5], [0.7, 0.1]])
    assert sorted(map(sorted, _spanning_tree(places).tolist())) == [[0, 2], [1, 3], [2, 3]]
    weights = _across(places[3] - places[2], places[2:].mean(axis=0))
    assert weights / weights.sum() == pytest.approx([0.4, 0.6])


def test_gap_searches_start_from_list_schedules_even_where_members_are_none(monkeypatch):
    origin, seen = Starts.origin, []

    def watched(self, member):
        plan, start = self._run.archive.plans(member), origin(self, member)
        seen.append((self._listing.lists(plan), self._listing.lists(start)))
        return start

    monkeypatch.setattr(Starts, "origin", watched)
    shop = fsmp.generate(42, [3, 3, 2, 3, 3, 3], seed=5, due="flexible")  # It gets path annealing.
    fsmp.solve(shop, algorithm="local-search", objectives=PAIR, evaluations=300_000, seed=1)
    members, starts = np.mean(seen, axis=0)
    assert members < 0.5
    assert starts == 1


def test_the_user_s_start_is_its_own_origin(monkeypatch):
    start = fsmp.solve(SHOP, objectives=["tardiness"], evaluations=300_000, seed=1).best
    origin, kept = Starts.origin, []

    def watched(self, member):
        plan = self._run.archive.plans(member)
        if self._run.problem.scorer.schedule(plan) == start.schedule:
            kept.append(not self._listing.lists(plan) and (origin(self, member) == plan).all())
        return origin(self, member)

    monkeypatch.setattr(Starts, "origin", watched)
    fsmp.solve(
        SHOP, algorithm="local-search", objectives=PAIR, evaluations=9000, seed=1, start=start
    )
    assert set(kept) == {True}


@pytest.mark.parametrize(
    "budget", [{"evaluations": 3000}, {"generations": 20}, {"evaluations": 10**6, "workers": 64}]
)
def test_every_gap_is_annealed_and_none_takes_much_of_the_budget(budget):
    options = {"algorithm": "local-search", "encoding": "permutation", "objectives": PAIR}
    history = fsmp.solve(SHOP, seed=1, **options, **budget).history
    spent = history["evaluations"].diff().dropna()
    assert spent[spent > 100 * budget.get("workers", 1)].sum() > 0.95 * spent.sum()
    assert spent.max() < 0.12 * history["evaluations"].max()


@pytest.mark.parametrize("seed", range(5))
def test_a_child_has_the_shorter_parent_s_ends_and_the_other_s_order_between(seed):
    shop = fsmp.generate(40, [1, 1, 1], kind="crisp", seed=seed)
    problem = fsmp.nsga2_toolbox(shop, encoding="permutation")._problem
    orders = np.random.default_rng(seed).permuted(np.tile(np.arange(40), (2, 1)), axis=1)
    plans = problem.encoding.decode(orders.astype(GENE))
    table = problem.scorer.score(plans)
    archive = SimpleNamespace(table=table, plans=plans.__getitem__)
    with seeded(seed, with_user_code=False):
        child, _ = Starts(SimpleNamespace(problem=problem, archive=archive), 1).draw(0, [1])
    shorter, longer = orders[table[:, 1].argsort()].tolist()
    child = problem.encoding.order_of(child).tolist()
    assert child[:2] + child[-2:] == shorter[:2] + shorter[-2:]
    moved = [job for job, own in zip(child, shorter, strict=True) if job != own]
    assert moved
    assert moved == [job for job in longer if job in moved]


def test_exploring_keeps_to_its_length_after_a_search_that_ended_in_its_opening(monkeypatch):
    """An opening on the pooled shop is far quicker than the lanes that then list neighbours."""
    explore, counts = OrderSearch.explore, []

    def watched(self, order, evaluations):
        counts.append(evaluations)
        return explore(self, order, evaluations)

    monkeypatch.setattr(OrderSearch, "explore", watched)
    shop = fsmp.generate(120, [3] * 10, due="crisp", setups=(1, 9), families=3, seed=1)
    options = {"encoding": "permutation", "evaluations": 40_000, "params": {"pareto_search": 100}}
    fsmp.solve(shop, algorithm="local-search", objectives=PAIR, seed=1, **options)
    assert 0 < max(counts) <= 8 * 400_000 * 3.5 / shop.operation_count


def test_a_callback_sees_the_front_as_its_population():
    seen = []
    options = {"algorithm": "local-search", "evaluations": 30_000, "seed": 1}
    result = fsmp.solve(SHOP, objectives=PAIR, callback=seen.append, **options)
    values = [each.fitness.values for each in seen[-1].population]
    assert np.array(values) == pytest.approx(result.front[PAIR].to_numpy())


@pytest.mark.parametrize("encoding", ["sequences", "permutation", "spt"])
def test_improve_betters_a_random_individual(encoding):
    random.seed(1)
    toolbox = fsmp.psi_toolbox(SHOP, encoding=encoding)
    individual = toolbox.individual()
    before = fsmp.evaluate(SHOP, toolbox.decode(individual)).yager
    assert fsmp.evaluate(SHOP, toolbox.decode(*toolbox.improve(individual))).yager < 0.97 * before


class TestOwnObjectives:
    @staticmethod
    def own(shop, function):
        objective = fsmp.Objective("own", function, arrays=True)
        problem = fsmp.psi_toolbox(shop, encoding="permutation", objectives=[objective])._problem
        cost = Cost(np.append(problem.scorer.form("own"), 0)[None], np.zeros((0, 4)))
        return objective, OwnObjectives(problem.scorer, problem.encoding.ticks), cost

    def test_the_stand_in_of_a_tardiness_is_that_tardiness(self):
        shop = fsmp.generate(12, [2, 2], kind="crisp", due="crisp", weights=(1, 9), seed=1)
        _, own, cost = self.own(shop, weighted_tardiness)
        stand_in = own.stand_in(cost)
        assert stand_in.fidelity == pytest.approx(1)
        slope = stand_in.cost.planes[0, NAMES.index("tardiness")]
        assert slope * stand_in.job_weights[1] == pytest.approx(shop.weights)

    def test_a_stand_in_that_ranks_orders_otherwise_has_no_fidelity(self):
        shop = fsmp.generate(12, [2, 2], kind="crisp", due="crisp", seed=1)
        _, own, cost = self.own(shop, lambda t: np.sum(t.earliness) + 0.01 * np.sum(t.tardiness))
        assert own.stand_in(cost).fidelity < 0.1

    @pytest.mark.parametrize("kind", [{}, {"unrelated": True}, {"factories": 2}])
    def test_the_lanes_price_the_function_itself(self, kind):
        shop = fsmp.generate(9, [2, 2], kind="crisp", due="crisp", seed=2, **kind)
        objective, own, cost = self.own(shop, squared_lateness)
        ticks, columns = own._ticks, own._scorer.columns
        search = OrderSearch(shop, ticks, FORWARD, columns, own=own)
        search.begin(None, cost, planned=lambda _: 3000)
        for tenth in range(10):
            search.advance(320, tenth / 10)
        timed = own._scorer.timetable(list_plan(ticks, search.best, FORWARD))
        assert search.best_cost == pytest.approx(objective.value(timed), rel=1e-6)


class TestPayoffTable:
    def test_the_ranges_are_the_ends_of_the_front(self):
        shop = fsmp.generate(7, [1, 1, 1, 1], kind="crisp", seed=3)
        objectives = ["makespan", "flow_time"]
        front = moocore.filter_dominated(all_orders(shop, objectives))
        ends = np.column_stack([front.min(axis=0), front.max(axis=0)]).ravel()
        result = fsmp.solve(shop, objectives=objectives, evaluations=10)
        misses = np.abs(result.settings.z_bounds - ends) / np.ptp(front, axis=0).repeat(2)
        assert misses.max() < 0.2  # The searches are short.
        assert result.evaluations == 10

    def test_they_depend_on_neither_seed_nor_algorithm_nor_weights(self):
        own = fsmp.Objective("own", weighted_tardiness, arrays=True)  # These are never remembered.
        variants = [{"seed": 1}, {"seed": 2, "algorithm": "nsga2", "encoding": "spt"}]
        variants += [{"delta": 0.9, "workers": 2, "time_limit": 0.01, "epsilon": 500}]
        results = [
            fsmp.solve(SHOP, objectives=["makespan", own], evaluations=10, **x) for x in variants
        ]
        assert len({result.settings.z_bounds for result in results}) == 1
        assert all(result.z_seconds > 0 for result in results)

    def test_a_front_of_one_point_leaves_each_objective_a_range(self):
        shop = fsmp.generate(8, [1], kind="crisp", seed=1)
        own = fsmp.Objective("waiting", lambda t: 3 * np.sum(t.completion), arrays=True)
        z_bounds = fsmp.solve(shop, objectives=["flow_time", own], evaluations=10).settings.z_bounds
        widths = np.diff(z_bounds)[::2]
        assert widths[0] > 0.01 * z_bounds[0]
        assert widths[1] == pytest.approx(3 * widths[0])
