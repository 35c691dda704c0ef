"""A long table against the limits, before its rows are read.

The job, stage or machine that is one too many may come after millions of rows.
"""

from collections import defaultdict
from itertools import repeat

from fsmp_deap.formats.notes import at
from fsmp_deap.formats.tables.header import Table
from fsmp_deap.formats.tables.long_columns import listed_machines
from fsmp_deap.formats.tables.rows import is_blank
from fsmp_deap.formats.tables.scan import Names, Scan
from fsmp_deap.formats.vocabulary import folded, is_total
from fsmp_deap.shop.limits import check_count


def check_sizes(table: Table, roles: dict[str, int], scan: Scan) -> None:
    """Every count here is at most the true one, so a table within the limits always passes."""
    machine_role = next((r for r in ("eligible", "machine", "machines") if r in roles), "")
    place_roles = [role for role in ("stage", machine_role) if role in roles]
    first_row, headings = table.sample[0].number, set(map(folded, table.header or ()))

    def is_name(text: str) -> bool:
        is_aside = is_total(text) or text.startswith("#") or folded(text) in headings
        return not (is_blank(text) or is_aside)

    job_scan = scan(first_row, [table.margin + roles["job"]])
    place_columns = [table.margin + roles[role] for role in place_roles]
    place_scan = scan(first_row, place_columns) if place_columns else repeat(Names())
    jobs, machines = set[str](), defaultdict[str, set[str]](set)
    seen_jobs, seen_places = Names(), Names()
    for found_jobs, found_places in zip(job_scan, place_scan, strict=False):
        jobs |= {folded(job) for (job,) in found_jobs - seen_jobs if is_name(job)}
        check_count("jobs", len(jobs))
        for place in sorted(found_places - seen_places):
            cells = dict(zip(place_roles, place, strict=True))
            stage, cell = cells.get("stage", ""), cells.get(machine_role, "")
            if "stage" in roles and not is_name(stage):
                continue
            named, count = machines[folded(stage)], 0
            if machine_role == "machines":
                count = int(cell) if cell.isdecimal() and len(cell) < 20 else 0
            else:
                listed = listed_machines(cell) if machine_role == "eligible" else [cell]
                named.update(map(folded, filter(is_name, listed)))
            if stage:
                with at(f"stage {stage!r}"):
                    check_count("machines in a stage", max(count, len(named)))
        check_count("stages", len(machines))
        columns = sum(len(named) or 1 for named in machines.values())
        check_count("processing times", columns * len(jobs))
        seen_jobs |= found_jobs
        seen_places |= found_places
