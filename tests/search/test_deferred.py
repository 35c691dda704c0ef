"""A first run, in which Python stands in for some kernels, gives what later runs give."""

import hashlib

import numpy as np
import pytest

from fsmp_deap import compiled
from fsmp_deap.search import archive
from fsmp_deap.search.encodings import assignment, listing
from fsmp_deap.search.z_bounds import _random_plans
from fsmp_deap.shop.scores import Scorer
from fsmp_deap.shop.tables import GENE
from tests.shops import random_shop


def both_ways(monkeypatch, module, name, work):
    monkeypatch.setattr(compiled, "_MOST_INTERPRETED_SECONDS", -1)
    expected = work()
    assert getattr(module, name).signatures
    monkeypatch.setattr(module, name, compiled.interpreted(getattr(module, name)))
    np.testing.assert_array_equal(work(), expected)


@pytest.mark.parametrize("seed", range(24))
def test_list_scheduling(seed, monkeypatch):
    ticks = listing.build_ticks(random_shop(seed, 9, 4, rules="mix" if seed % 3 else ()))
    order, direction = np.arange(len(ticks.releases), dtype=GENE), seed % 2 * ticks.reversible
    both_ways(
        monkeypatch, listing, "list_schedule", lambda: listing.list_plan(ticks, order, direction)
    )


@pytest.mark.parametrize("seed", range(12))
def test_the_spt_order(seed, monkeypatch):
    encoding = assignment.Spt(Scorer(random_shop(seed, 9, 4), "eei", ()))
    genomes = np.random.default_rng(seed).integers([encoding.maxima + 1] * 3, dtype=GENE)
    both_ways(monkeypatch, assignment, "_order", lambda: encoding.decode(genomes))


@pytest.mark.parametrize("axes", [1, 2, 3])
def test_the_archive(axes, monkeypatch):
    table = np.random.default_rng(axes).integers(1, 30, (200, 3)).astype(float)
    criteria = archive.Criteria.of_axes(np.eye(3)[:axes], [True] * axes)
    both_ways(monkeypatch, archive, "_offer_all", lambda: archive.non_dominated(criteria, table))


def test_the_sample_behind_stored_psi_values_stays_as_it_is():
    digest = hashlib.sha256()
    for seed in range(30):
        digest.update(_random_plans(random_shop(seed, 7, 3), 5).astype("<i2").tobytes())
    assert digest.hexdigest()[:16] == "130918ac26151b61"
