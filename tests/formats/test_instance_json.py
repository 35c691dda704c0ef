"""Format 2 of the instance document: due dates, weights, power and the four rules."""

import copy
import json
import random
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path

import numpy as np
import pytest

import fsmp_deap as fsmp
from fsmp_deap.formats.instance_json import instance_from_dict, instance_to_dict
from fsmp_deap.shop.limits import LIMITS
from fsmp_deap.shop.stage import Setups
from tests.shops import random_shop

VALUES = Path(__file__).parents[1] / "shop" / "values"
FROZEN = Path(__file__).parent / "format-2" / "instance.json"
BAKERY = {
    "format": 2,
    "stages": [
        {"name": "Mix", "machines": 2, "factory": ["N", "S"], "power": {"busy": [5, 3], "idle": 1}},
        {
            "name": "Bake",
            "machines": 2,
            "factory": ["N", "S"],
            "transport": [2, 3, 5],
            "setups": {
                "families": ["dark", "white"],
                "times": [[0, 9], [[2, 3, 6], 0]],
                "first": [4, 5],
            },
        },
    ],
    "jobs": [
        {"name": "rye", "family": "dark", "due": [60, 75], "weight": 2, "times": [[1, 2, 7], 45]},
        {"name": "rolls", "family": "white", "due": -5, "times": [8, [18, 20, 24]]},
    ],
}


def changed(path, value, document=BAKERY):
    document = node = copy.deepcopy(document)
    *parents, last = (int(key) if key.isdigit() else key for key in path.split("."))
    for key in parents:
        node = node[key]
    node[last] = value
    return document


def through_json(shop):
    return instance_from_dict(json.loads(json.dumps(instance_to_dict(shop), allow_nan=False)))


def test_every_key_has_its_meaning():
    shop = fsmp.read(BAKERY | {"blocking": True})
    mix, bake = shop.stages
    assert shop.due.tolist() == [[60, 60, 75], [-5, -5, -5]]
    assert (shop.weights.tolist(), shop.families) == ([2, 1], ("dark", "white"))
    assert (mix.power.tolist(), bake.power, mix.factories) == ([[5, 1], [3, 1]], None, ("N", "S"))
    assert bake.transport.tolist() == [3, 3, 1, 2]
    assert bake.setups.between(0, 1).tolist() == [9, 9, 0, 0]
    assert bake.setups.between(1, 0).tolist() == [3, 3, 1, 3]
    assert bake.setups.between(None, 1).tolist() == [5, 5, 0, 0]
    assert bake.setups.anticipatory
    assert shop.features == {"setups", "transport", "blocking", "factories"}


def test_a_dict_may_hold_pythons_own_values():
    shape, start = fsmp.Shape(0.5, 2), datetime(2027, 3, 1, 8)
    stages = ({"machines": np.int64(2), "available": np.array([0, 1.5])},)
    jobs = [{"name": np.str_("a"), "times": np.array([[1, 2, 4]]), "due": date(2027, 3, 1)}]
    top = {"shape": shape, "unit": "h", "plan_start": start}
    shop = fsmp.read(top | {"stages": stages, "jobs": jobs})
    assert (shop.shape, shop.plan_start, shop.due.tolist()) == (shape, start, [[16] * 3])
    assert shop.stages[0].available[:, 0].tolist() == [0, 1.5]
    assert shop.stages[0].times.tolist() == [[[2, 2, 1, 2]]]


def test_toml_has_the_same_keys(read):
    text = """format = 2
    [[stages]]
    name = "Mix"
    machines = 2
    factory = ["N", "S"]
    power = { busy = { Mix-1 = 5, Mix-2 = 3 }, idle = 1 }
    [[stages]]
    name = "Bake"
    machines = 2
    factory = ["N", "S"]
    transport = [2, 3, 5]
    [stages.setups]
    families = ["dark", "white"]
    times = [["-", 9], [[2, 3, 6], "-"]]
    first = { dark = 4, white = 5 }
    [[jobs]]
    name = "rye"
    family = "dark"
    due = [60, 75]
    weight = 2
    times = [[1, 2, 7], 45]
    [[jobs]]
    name = "rolls"
    family = "white"
    due = -5
    times = [8, [18, 20, 24]]
    """
    assert read(text, "shop.toml") == fsmp.read(BAKERY)


@pytest.mark.parametrize("name", ["buffered", "curved", "setups", "blocking", "ties"])
def test_shops_with_every_rule_read_back_the_same(name):
    shop = fsmp.read(VALUES / f"{name}.json")
    assert through_json(shop) == shop
    assert instance_to_dict(shop)["format"] == 3


def test_setups_by_job_and_unusable_data_read_back_the_same():
    for seed in range(20):
        shop, rng = random_shop(seed), np.random.default_rng(seed)
        times = rng.integers(9, size=(len(shop.jobs), 1)) / 3 * [1, 1, 0, seed % 2]
        first = replace(shop.stages[0], setups=Setups.by_job(times, anticipatory=seed % 3 > 0))
        shop = replace(shop, stages=(first, *shop.stages[1:]), unusable={"due": "calendar dates"})
        assert (through_json(shop), through_json(shop).unusable) == (shop, shop.unusable)


def test_the_example_in_the_docs_is_a_shop():
    page = (Path(__file__).parents[2] / "docs" / "formats.md").read_text("utf-8")
    shop = fsmp.read(json.loads(page.split("```json")[1].split("```")[0]))
    assert shop.features >= {"setups", "transport", "factories"}


def test_a_table_without_families_is_from_job_to_job():
    document = changed("stages.1.setups", {"times": [[0, 9], [2, 0]], "first": 1})
    for job in document["jobs"]:
        del job["family"]
    setups = fsmp.read(document).stages[1].setups
    assert (setups.families, setups.first[:, 0].tolist()) == (("rye", "rolls"), [1, 1])


def test_what_only_states_the_default_is_not_written():
    document = {"stages": [{"machines": 1}], "jobs": [{"name": "a", "family": "a", "times": [4]}]}
    written = instance_to_dict(fsmp.read(changed("jobs.0.weight", 1, document)))
    assert (written["format"], written["jobs"]) == (3, [{"name": "a", "times": [[4, 4, 0, 0]]}])


def test_the_frozen_example_of_format_2():
    stored = json.loads(FROZEN.read_text("utf-8"))
    assert instance_to_dict(fsmp.read(FROZEN)) == stored | {"format": 3}
    assert fsmp.read(FROZEN).fingerprint.startswith("78a9dfab1f2a5acaefaa")


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("jobs.0.due", [9, 3], "job 'rye', due: the due date descends from 9 to 3"),
        ("jobs.0.due", [1, 2, 3, 4], "job 'rye', due: .* one to three"),
        ("jobs.0.due", "soon", "job 'rye', due: 'soon' is not a number"),
        ("jobs.1.weight", 0, "job 'rolls', weight: a weight must be above zero"),
        ("jobs.1.wieght", 2, "did you mean 'weight'"),
        ("jobs.1.family", "sweet", "no family 'sweet', which is that of job 'rolls'"),
        ("stages.0.power.busy", [5, -3], "power of stage 'Mix': busy: the power -3 is negative"),
        ("stages.0.power.idle", [1], "idle: 1 values for 2 machines"),
        ("stages.0.factory", None, "stage 'Mix' names no factory"),
        ("stages.0.factory", ["E", "W"], "no one factory can do job 'rye', 'rolls'"),
        ("stages.1.transport", -1, "stage 2: transport: the time -1 is negative"),
        ("stages.1.setups.times", [[0, 9]], "stage 'Bake': \"times\" has 1 rows; .* square"),
        ("stages.1.setups.times.1", [0], "the row of 'white' has 1 times; .* square"),
        ("stages.1.setups.times.0.1", -9, "'dark' to 'white': the time -9 is negative"),
        ("stages.1.setups.times.0.1", None, "'dark' to 'white': None is not a number"),
        ("stages.1.setups.times.0.1", True, "'dark' to 'white': True is not a number"),
        ("stages.1.setups.times.1.0", [6, 3, 2], "'white' to 'dark': the points descend"),
        ("stages.1.setups.first", [1], '"first": 1 values for 2 names'),
        ("stages.1.setups.families", ["dark", "dark"], "more than one family is named 'dark'"),
        ("stages.1.setups.by_job", [1, 2], "give either"),
        ("blocking", "sometimes", "blocking is true or false"),
        ("format", 4, "upgrade"),
    ],
)
def test_a_fault_is_named_with_its_place(path, value, message):
    with pytest.raises(fsmp.InputError, match=message):
        fsmp.read(changed(path, value))


def test_too_many_setups_are_refused_before_a_table_is_read(monkeypatch):
    monkeypatch.setitem(LIMITS, "set-up times", 4)
    assert fsmp.read(BAKERY).stages[1].setups
    with pytest.raises(fsmp.InputError, match="too many set-up times: 9"):
        fsmp.read(changed("stages.1.setups", {"families": [*"abc"], "times": [["not reached"]]}))


@pytest.mark.parametrize(
    ("path", "value", "unusable"),
    [
        ("jobs.1.due", "2030-01-05", {"due"}),
        ("jobs.1.weight", 0, {"weights"}),
        ("stages.0.power", "3 kW", {"power"}),
        ("jobs.1.height", 12, set()),
        ("stages.0.transport", "forklift", set()),
    ],
)
def test_remarks_that_format_1_ignored_do_not_stop_it(path, value, unusable, caplog):
    plain = {"format": 1, "stages": [{"machines": 1}], "jobs": [{"times": [4]}, {"times": [5]}]}
    shop = fsmp.read(changed(path, value, plain))
    assert (shop, set(shop.unusable)) == (fsmp.read(plain), unusable)
    assert path.split(".")[-1] in caplog.text


def test_a_misspelt_key_of_the_calendar_is_refused_in_the_format_that_has_it():
    plain = {"stages": [{"machines": 1}], "jobs": [{"times": [4]}], "plan_strat": "2027-03-01"}
    assert fsmp.read(plain | {"format": 2}).plan_start is None
    with pytest.raises(fsmp.InputError, match="did you mean 'plan_start'"):
        fsmp.read(plain | {"format": 3})


def test_any_value_anywhere_is_read_or_refused():
    values = [None, True, -1, 0, 10**400, float("nan"), "x", "-", [], [[]], [1], {}, {"a": 1}]
    rng, refused = random.Random(1), 0
    for _ in range(600):
        document = node = copy.deepcopy(BAKERY)
        while isinstance(node[key := _any_key(node, rng)], list | dict) and rng.random() < 0.85:
            node = node[key]
        node[key] = rng.choice(values)
        try:
            shop = fsmp.read(document)
        except fsmp.InputError:
            refused += 1
        else:
            assert through_json(shop) == shop
    assert 200 < refused < 600


def _any_key(node, rng):
    return rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
