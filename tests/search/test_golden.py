"""Results per seed, algorithm and encoding stay as they are, unless a search changes on purpose.

After such a change, `python -m tests.search.test_golden` writes them anew.
"""

import hashlib
import json
from itertools import product
from pathlib import Path

import pytest

import fsmp_deap as fsmp
from tests.shops import paper_shop, random_shop

GOLDEN = Path(__file__).with_name("golden.json")
SHOPS = {
    "paper": paper_shop,
    "general": lambda: random_shop(10, jobs=9, stages=4),
    "crisp": lambda: random_shop(13, jobs=14, stages=5, crisp=True, plain=True),
}
EVOLVING = ["psi-ga", "tchebycheff", "epsilon-constraint", "nsga2", "sms-emoa", "moead", "random"]
ENCODINGS = ["spt", "spt-dispatch", "permutation", "sequences"]
VARIANTS = {
    "plain": {},
    "limited": {"relative_epsilon": 0.9, "delta": 0.7, "objectives": "e_left,e_right"},
    "exact": {"arithmetic": "exact"},
    "local": {"local_search": True},
}


def cases():
    for case in product(SHOPS, EVOLVING, ENCODINGS, VARIANTS):
        shop, algorithm, encoding, variant = case
        if variant == "local" and (algorithm == "random" or encoding.startswith("spt")):
            continue
        if variant in ("limited", "exact") and shop == "crisp":
            continue
        yield " ".join(case)


def outcome(case):
    shop, algorithm, encoding, variant = case.split()
    options = {"local_search": False, "evaluations": 4000 if variant == "local" else 400}
    options |= {"algorithm": algorithm, "encoding": encoding, **VARIANTS[variant]}
    result = fsmp.solve(SHOPS[shop](), population=20, seed=7, **options)
    solutions = [
        (
            each.schedule.sequences,
            f"{each.e_left:.6f} {each.e_right:.6f} {each.psi:.6f}",
            each.padded,
        )
        for each in result.solutions
    ]
    digest = hashlib.sha256(json.dumps(solutions).encode()).hexdigest()[:12]
    best = result.best
    return f"{result.status} {result.evaluations} {len(solutions)} {best.e_right:.4f} {digest}"


@pytest.mark.parametrize("case", list(cases()))
def test_a_seed_gives_the_frozen_result(case):
    assert outcome(case) == json.loads(GOLDEN.read_text())[case]


if __name__ == "__main__":
    GOLDEN.write_text(json.dumps({case: outcome(case) for case in cases()}, indent=0) + "\n")
