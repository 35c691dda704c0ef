"""How far the default z ranges stretch each objective: their widths over those of a long front.

The front is that of `local-search` in n·s·100 ms, since in less time its ends still move. A pair's
imbalance is the geometric mean, over the shops, of the other objective's stretch over the
makespan's. At 1, δ = 0.5 is a true compromise.
"""

import numpy as np
from protocol import SECONDS_PER_OPERATION, checked_solve, main, show

import fsmp_deap as fsmp

SHOPS = [
    f"fhfs-{jobs}-{kind}" for jobs in (20, 50) for kind in ("identical", "unrelated", "setups")
]
SHOPS += ["fhfs-30-factories", "fhfs-100-identical"]


def stretches(name, other, time_share):
    shop, objectives = fsmp.read(name), ["makespan", other]
    seconds = time_share * SECONDS_PER_OPERATION * shop.operation_count
    result = checked_solve(
        shop, algorithm="local-search", objectives=objectives, time_limit=seconds
    )
    widths = np.diff(result.settings.z_bounds)[::2] / np.ptp(result.front[objectives], axis=0)
    row = {"instance": name, "other": other, "z_seconds": result.z_seconds}
    return row | dict(zip(["makespan_stretch", "other_stretch"], widths, strict=True))


def z_ranges(bench):
    others = "tardiness", "flow_time", "energy"
    cases = [(name, other, bench.seconds(10)) for name in bench.sample(SHOPS) for other in others]
    table = bench.rows(stretches, cases)
    table["imbalance"] = table.other_stretch / table.makespan_stretch
    show(table)
    means = np.log(table.set_index("other").filter(regex="stretch|imbalance")).groupby("other")
    show(np.exp(means.mean()))
    return table


if __name__ == "__main__":
    main(__doc__, {"z-ranges": z_ranges})
