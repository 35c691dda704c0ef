"""SMS-EMOA's selection (Beume, Naujoks and Emmerich 2007), for a generation of children."""

from collections.abc import Sequence
from typing import Any

import moocore
import numpy as np

from fsmp_deap.search.algorithms.breeding import random_indices
from fsmp_deap.search.algorithms.nsga2 import tournament_by_place
from fsmp_deap.search.algorithms.ranking import sort_fronts


def register(toolbox: Any) -> None:
    toolbox.register("select", select)
    toolbox.register("parents", tournament_by_place)


def select(individuals: Sequence[Any], k: int) -> list[Any]:
    """Whole fronts, then the last one less its least contributors to hypervolume, one by one."""
    indices, costs, ranks = sort_fronts(individuals)
    order = np.lexsort((random_indices(2**31, len(ranks)), ranks))  # No bias within a front.
    if 0 < k < len(order) and ranks[order[k - 1]] < len(ranks) and costs.shape[1] > 1:
        cut = ranks[order[k - 1]]
        whole, last = order[ranks[order] < cut], order[ranks[order] == cut]
        # Far enough out that the ends of the front always stay.
        reference = costs[last].max(axis=0) + 1e6 * np.ptp(costs[last], axis=0) + 1
        while len(whole) + len(last) > k:
            last = np.delete(last, moocore.hv_contributions(costs[last], ref=reference).argmin())
        order = np.append(whole, last)
    return [individuals[index] for index in indices[order[:k]].tolist()]
