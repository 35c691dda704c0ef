"""A start that lacks some of the shop's jobs, or has some that the shop lacks."""

import pytest

import fsmp_deap as fsmp
from fsmp_deap.shop.new_jobs import missing_jobs, with_jobs
from tests.shops import paper_shop, random_schedule, random_shop

NAMES = ["a", "b", "c", "rush"]


def without(schedule, names):
    return fsmp.Schedule(
        [[job for job in jobs if job not in names] for jobs in stage]
        for stage in schedule.sequences
    )


@pytest.mark.parametrize("seed", range(25))
def test_under_any_rules_the_other_jobs_keep_their_machines_and_their_order(seed):
    shop = random_shop(seed, rules="mix", data=True)
    new = shop.jobs[::2]
    old = without(random_schedule(shop, seed), new)

    def makespan(schedule):
        return fsmp.evaluate(shop, schedule).yager

    last, best = (with_jobs(shop, old, missing_jobs(shop, old), makespan, n) for n in (0, 4))
    assert without(last, new) == without(best, new) == old
    assert makespan(best) <= makespan(last)


def test_an_urgent_job_goes_to_the_front(caplog):
    jobs = [{"name": name, "due": 4 if name == "rush" else 99, "times": [2, 2]} for name in NAMES]
    shop = fsmp.read({"stages": [{"machines": 1}] * 2, "jobs": jobs})
    result = fsmp.solve(shop, objectives="tardiness", start=[[NAMES[:-1]]] * 2, evaluations=1)
    assert result.best.schedule == fsmp.Schedule([[["rush", *NAMES[:-1]]]] * 2)
    assert "lacks 1 of the shop's jobs, which were inserted: 'rush'" in caplog.text


def test_a_file_may_lack_a_whole_job_but_not_one_operation(tmp_path):
    shop, path = paper_shop(), tmp_path / "plan.csv"
    fsmp.write_schedule(shop, random_schedule(shop, 1), path)
    lines = path.read_text().splitlines()
    path.write_text("\n".join(line for line in lines if not line.startswith('"3"')))
    assert fsmp.solve(shop, start=path, evaluations=1).feasible
    path.write_text("\n".join(lines[:-1]))
    with pytest.raises(fsmp.InputError, match="is missing"):
        fsmp.solve(shop, start=path, evaluations=1)


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_a_job_that_has_gone_is_left_out_and_named(tmp_path, caplog, suffix):
    def shop(names):
        jobs = [{"name": name, "times": [2, 2]} for name in names]
        return fsmp.read({"stages": [{"machines": 1}] * 2, "jobs": jobs})

    fsmp.write_schedule(shop("abc"), [[[*"cba"]]] * 2, path := tmp_path / f"plan.{suffix}")
    result = fsmp.solve(shop("acd"), start=path, evaluations=1)
    assert result.best.schedule == fsmp.Schedule([[[*"cad"]]] * 2)
    assert "lacks 1 of the start's jobs, left out: 'b'" in caplog.text
    with pytest.raises(fsmp.InputError, match="unknown job 'b'"):
        fsmp.read_schedule(path, shop("ac"))
    with pytest.raises(fsmp.InputError, match="unknown job"):  # It is another shop's.
        fsmp.solve(shop("xyz"), start=path, evaluations=1)
