"""Which published points are `spt` schedules? Scores every assignment of the paper's instance.

python experiments/paper_points.py
"""

from itertools import product

import numpy as np

import fsmp_deap as fsmp
from fsmp_deap.search.defaults import prepare
from fsmp_deap.search.problem import Problem
from fsmp_deap.search.settings import Settings
from fsmp_deap.shop.tables import GENE
from fsmp_deap.study.comparison.paper import published_tables


def all_makespans(shop):
    """The distinct (Eᴸ, Eᴿ). Machines are alike, so the first job takes the first of each stage."""
    problem = Problem(shop, prepare(shop, Settings(encoding="spt")))
    first, second = (
        np.array(list(product([0], *[range(count)] * (len(shop.jobs) - 1))), GENE)
        for count in shop.machine_counts
    )
    found = []
    for genes in second:
        genomes = np.hstack([first, np.tile(genes, (len(first), 1))])
        scores = problem.encoding.score(genomes).round(9)
        found.append(np.unique(scores[:, 0] + 1j * scores[:, 1]))
    distinct = np.unique(np.concatenate(found))
    return np.column_stack([distinct.real, distinct.imag])


def main():
    makespans = all_makespans(fsmp.read("qiang2004"))
    for side, values in zip(("Eᴸ", "Eᴿ"), makespans.T, strict=True):
        print(f"Within spt, {side} spans {values.min():.6f} to {values.max():.6f}")
    print("published Eᴸ, Eᴿ   nearest spt schedule   distance   beyond the spt front")
    points = published_tables()[["e_left", "e_right"]]
    for point in points[~points.round(2).duplicated()].to_numpy():
        distances = np.abs(makespans - point).max(axis=1)
        nearest = makespans[distances.argmin()]
        # Three printed decimals of thirds can be out by several thousandths.
        covered = (makespans[:, 0] <= point[0] + 0.01) & (
            np.ptp(makespans, axis=1) <= np.ptp(point) + 0.01
        )
        print(
            f"{point[0]:8.3f} {point[1]:8.3f}   {nearest[0]:9.3f} {nearest[1]:9.3f}"
            f"   {distances.min():9.3f}   {'no' if covered.any() else 'yes'}"
        )


if __name__ == "__main__":
    main()
