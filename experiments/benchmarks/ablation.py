"""What each part of the default search earns: the loss, in percent, when it alone is left out."""

from contextlib import nullcontext
from unittest.mock import patch

import moocore
from protocol import checked_solve, main, percent_above, public_shop, show

import fsmp_deap as fsmp
from fsmp_deap.search.encodings.listing import FORWARD
from fsmp_deap.search.local import episode, orders
from fsmp_deap.search.local.episode import Episode


def skip(*_):
    pass


# Name: (options, what to patch).
VARIANTS = {
    "nothing": ({}, nullcontext),
    "all local search": ({"local_search": False}, nullcontext),
    "machine sequences": ({"encoding": "permutation"}, nullcontext),
    "order search": ({}, lambda: patch.multiple(Episode, race_directions=skip, restart=skip)),
    "vector batch": ({}, lambda: patch.object(orders, "can_batch", lambda shop: False)),
    "NEH start": ({}, lambda: patch.object(Episode, "_construct", Episode._own_order)),
    "backward listing": ({}, lambda: patch.object(episode, "WAYS", (FORWARD,))),
    "tabu search": ({}, lambda: patch.object(Episode, "tabu", skip)),
    "walk": ({}, lambda: patch.object(Episode, "walk", skip)),
}
SMALL = ["10_15_1", "10_15_5", "10_20_1", "10_20_2", "10_20_3", "10_20_4"]
LARGE = ["40_15_3", "40_20_4", "80_10_5", "80_20_5", "120_15_4", "160_20_3"]


def large(size):
    return public_shop("fernandez_viagas_large", f"instancia_{size}")


# Name: (the shop for an index, options).
CASES = {
    "small crisp": (
        lambda i: public_shop("fernandez_viagas_small", f"instancia_{SMALL[i]}"),
        {"time_limit": 0.5},
    ),
    "large crisp": (lambda i: large(LARGE[i]), {"time_limit": 2}),
    "late bottleneck": (
        lambda i: fsmp.generate(80, [5] * 6 + [3] * 6, kind="crisp", seed=i),
        {"time_limit": 1},
    ),
    "1,000 jobs": (
        lambda i: fsmp.generate(1000, [3] * 20, kind="crisp", seed=i),
        {"time_limit": 1},
    ),
    "fuzzy": (lambda i: fsmp.fuzzify(large(LARGE[i]), seed=i), {"time_limit": 1.5}),
    "front": (
        lambda i: fsmp.generate(10 * (i + 1), [3, 2, 3, 3], seed=i),
        {"time_limit": 1.5, "algorithm": "nsga2"},
    ),
}


def run(case, index, variant):
    (make_shop, options), (changes, patched) = CASES[case], VARIANTS[variant]
    shop = make_shop(index)
    with patched():
        result = checked_solve(shop, seed=index, **options, **changes)
    value = (result.best.e_left + result.best.e_right) / 2
    if case == "front":
        left, right = result.lower_bound
        points = result.front[["e_left", "spread"]].to_numpy()
        value = moocore.hypervolume(points, ref=[1.3 * left, 1.3 * (right - left)])
    return {"case": case, "index": index, "without": variant, "value": value}


def ablation(rows):
    """Mean over six shops of (Eᴸ + Eᴿ)/2, or for a front of its hypervolume."""
    cases = [
        (case, index, variant)
        for case in CASES
        for index in range(6)
        for variant in VARIANTS
        if variant != "walk" or case in ("fuzzy", "front")  # Crisp searches have no walk.
    ]
    runs = rows(run, cases)
    whole = runs.groupby(["case", "index"]).value.transform("first")
    runs["loss"] = percent_above(runs.value, whole) * runs.case.map(
        lambda c: -1 if c == "front" else 1
    )
    table = runs.pivot_table("loss", "without", "case", sort=False).drop("nothing")
    show(table)
    return table.reset_index()


if __name__ == "__main__":
    main(__doc__, {"ablation": ablation})
