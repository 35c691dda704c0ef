"""Limits are exact, and are found before the times are read: a bad time would come first."""

import json

import pytest

import fsmp_deap as fsmp
from fsmp_deap.formats.safe_text import write_csv, write_xlsx
from fsmp_deap.shop.limits import LIMITS

JOBS = [f"J{number}{'job' * 300}" for number in range(40)]  # Long enough to be scanned.
STAGES = ("S1", "S2")


def write_shop(form, folder, count, time):
    """Two stages of `count` machines each. The first job's times are `time`."""
    machines = {stage: [f"{stage}-M{m + 1}" for m in range(count)] for stage in STAGES}
    places = [(stage, name) for stage in STAGES for name in machines[stage]]
    times = dict.fromkeys(JOBS, 5) | {JOBS[0]: time}
    path = folder / f"shop.{form.split()[-1]}"
    if form == "json":
        jobs = [{"times": [dict.fromkeys(machines[s], times[j]) for s in STAGES]} for j in JOBS]
        stages = [{"machines": names} for names in machines.values()]
        path.write_text(json.dumps({"stages": stages, "jobs": jobs}))
    elif form == "wide csv":
        rows = [[job] + [times[job]] * len(places) for job in JOBS]
        write_csv(path, ["job", *(name for _, name in places)], rows)
    else:
        rows = [[job, *place, times[job]] for place in places for job in JOBS]
        write = write_xlsx if form == "long xlsx" else write_csv
        write(path, ["job", "stage", "machine", "time"], rows)
    return path


@pytest.mark.parametrize("form", ["long csv", "long xlsx", "wide csv", "json"])
@pytest.mark.parametrize(("what", "limit"), [("machines in a stage", 3), ("processing times", 240)])
def test_a_limit_is_exact_and_early(monkeypatch, tmp_path, form, what, limit):
    monkeypatch.setitem(LIMITS, what, limit)
    assert fsmp.read(write_shop(form, tmp_path, 3, 5)).machine_counts == (3, 3)
    with pytest.raises(fsmp.InputError, match=f"too many {what}"):
        fsmp.read(write_shop(form, tmp_path, 4, "x7"))
