"""A timed schedule as tables: its operations, its jobs and its objectives."""

from collections import Counter

from fsmp_deap.formats.safe_text import Sheet
from fsmp_deap.fuzzy.interval import FourPoints, points_text
from fsmp_deap.shop.punctuality import LATE, punctuality
from fsmp_deap.shop.timetable import Moment, Operation, Timetable

OPERATIONS = "Operations"
_DUE_COLUMNS = ["due", "lateness", "tardiness", "agreement"]


def operations_sheet(timed: Timetable) -> Sheet:
    """A row per operation, by stage, machine and position. What a shop's rules add comes last."""
    positions, rows = Counter[tuple[str, str]](), []
    families = dict(zip(timed.shop.jobs, timed.shop.job_families, strict=True))
    for each in timed.rows:
        positions[each.stage, each.machine] += 1
        row: dict[str, object] = {"job": each.job, "stage": each.stage, "machine": each.machine}
        row["position"] = positions[each.stage, each.machine]
        for name, moment in (("start", each.start), ("end", each.end)):
            row |= {f"{name}_{part}": value for part, value in moment._asdict().items()}
        if timed.shop.factories:
            row["factory"] = each.factory
        if timed.shop.families:
            row["family"] = families[each.job]
        row |= _delays(each, timed.shop.features)
        if timed.arithmetic.keeps_points:
            row["start_points"] = points_text(each.start.points)
            row["end_points"] = points_text(each.end.points)
        rows.append([_rounded(value) for value in row.values()])
    return Sheet(OPERATIONS, list(row), rows)


def _delays(operation: Operation, rules: frozenset[str]) -> dict[str, float | None]:
    """When each starts and how long it lasts, as Yager values."""

    def columns(name: str, span: tuple[Moment, Moment] | None) -> dict[str, float | None]:
        if span is None:
            return {f"{name}_start": None, name: 0}
        return {f"{name}_start": span[0].yager, name: span[1].yager - span[0].yager}

    delays = columns("setup", operation.setup) if "setups" in rules else {}
    if "transport" in rules:
        delays |= columns("transport", operation.transport)
    if "blocking" in rules:
        delays["blocked"] = operation.leaves.yager - operation.end.yager
    return delays


def jobs_sheet(timed: Timetable) -> Sheet:
    """`timetable(...).jobs`, without the columns that the shop has no data for."""
    shop, jobs = timed.shop, timed.jobs.copy()
    late: set[int] = set()
    if shop.due is None:
        jobs = jobs.drop(columns=_DUE_COLUMNS)
    else:
        statuses = punctuality(timed)
        jobs.insert(1, "status", statuses)
        late = {job for job, status in enumerate(statuses) if status == LATE}
        if (shop.due[:, 0] < shop.due[:, 2]).any():
            given = [shop.describe_job(job)["due"] for job in range(len(shop.jobs))]
            jobs.insert(list(jobs).index("due") + 1, "due_points", given)
    unused = {"release": "releases" not in shop.features, "weight": shop.weights is None}
    unused |= dict.fromkeys(["completion_e_left", "completion_e_right"], shop.is_crisp)
    jobs = jobs.drop(columns=[name for name, is_unused in unused.items() if is_unused])
    rows = [[_rounded(value) for value in row] for row in jobs.itertuples(index=False)]
    return Sheet("Jobs", list(jobs), rows, marked=late)


def summary_sheet(timed: Timetable, arithmetic: str) -> Sheet:
    rows: list[list[object]] = [["shop", timed.shop.name], ["arithmetic", arithmetic]]
    rows += [[name, _rounded(value)] for name, value in timed.objectives.items()]
    if isinstance(timed.makespan, FourPoints):
        rows.append(["makespan_points", repr(timed.makespan)])
    return Sheet("Summary", ["name", "value"], rows)


def _rounded(value: object) -> object:
    """Without the last digits, which are rounding errors."""
    return float(f"{value:.12g}") if isinstance(value, float) else value
