"""The saved page, used as a reader would use it, against what Python gives."""

import json
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fsmp_deap as fsmp
from fsmp_deap.search.settings import Settings
from fsmp_deap.shop.punctuality import punctuality
from fsmp_deap.study.exploring import write_explorers

NAMES = ("</script>", "<b>", "$x$", "订单", "&lt;", "%{x}", "<!--")
OBJECTIVES = ["makespan", "tardiness"]
# Where a value of a chart's trace is in the window.
PLACE = """([selector, x, y]) => {
    const chart = document.querySelector(selector), box = chart.getBoundingClientRect();
    const { xaxis, yaxis } = chart._fullLayout;
    return [box.x + xaxis._offset + xaxis.d2p(x), box.y + yaxis._offset + yaxis.d2p(y)];
}"""

# Plotly fits a new chart to its box once more after a pause, and loses a click that spans this.
STARTED = """async () => {
    await started;
    await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
    const charts = [...document.querySelectorAll(".js-plotly-plot")];
    await Promise.all(charts.filter((x) => x.offsetParent).map((x) => Plotly.Plots.resize(x)));
}"""


@pytest.fixture(scope="module")
def shop():
    made = fsmp.generate(7, [2, 2], seed=3, due="triangular", power=(1, 9))
    first = replace(made.stages[0], name="<i>", machines=("<i>$y$", "<i>机"))
    dated = {"unit": "min", "plan_start": datetime(2027, 3, 5, 14), "working_hours": "Mon-Fri 8-16"}
    return replace(made, name="</title><b>", jobs=NAMES, stages=[first, made.stages[1]], **dated)


def search(shop, **options):
    return fsmp.solve(shop, **{"algorithm": "nsga2", "evaluations": 1500, "seed": 1} | options)


def settle(page):
    page.wait_for_selector("body[aria-busy=false]")


def show(page, explorer, folder):
    page.goto(explorer.save(folder / "explore.html").as_uri())
    page.evaluate(STARTED)


def point_at(page, chart, x, y):
    """Move the mouse there, and give the tooltip's text."""
    page.mouse.move(*page.evaluate(PLACE, [chart, x, y]))
    return page.wait_for_selector(f"{chart} .hovertext").text_content()


def click(page):
    page.mouse.down()
    page.mouse.up()
    settle(page)


def marked(page, name):
    return int(page.get_attribute(f"#{name}", "data-point"))


def shown_values(page, name):
    cells = page.locator(f"#values tr[data-name={name}] td").all_text_contents()
    return [float(text.replace("−", "-")) for text in cells[:3]]


def download(page):
    with page.expect_download() as caught:
        page.click("#download")
    return json.loads(caught.value.path().read_text(encoding="utf-8"))


def test_a_front_shows_what_python_gives_and_its_names_stay_text(page, shop, tmp_path):
    result = search(shop, objectives=OBJECTIVES)
    unreached = search(shop, objectives=OBJECTIVES, evaluations=1).best
    result = replace(result, solutions=(*result.solutions[:-1], unreached, result.solutions[-1]))
    solutions, number_of = result.solutions, result.solutions.index
    show(page, fsmp.explore(result), tmp_path)
    assert page.text_content("h1") == shop.name
    assert marked(page, "verdict") == marked(page, "selected") == number_of(fsmp.pick(result))

    last = solutions[-1]
    assert last != fsmp.pick(result)
    point_at(page, "#front", *map(last.value, OBJECTIVES))
    click(page)
    assert marked(page, "selected") == len(solutions) - 1
    assert shown_values(page, "tardiness") == pytest.approx([last.value("tardiness")], rel=1e-5)
    assert fsmp.read_schedule(download(page), shop) == last.schedule
    timed = fsmp.timetable(shop, last)
    late = {job for job, status in zip(NAMES, punctuality(timed), strict=True) if status == "late"}
    assert set(page.locator("#card-a .chip.late b").all_text_contents()) == late != set()

    assert set(page.locator("#card-a .textpoint").all_text_contents()) == set(NAMES)
    assert "<i>$y$" in page.locator("#card-a .ytick").all_text_contents()
    machines = [machine for stage in shop.stages for machine in stage.machines]
    for each in timed.rows[:7]:
        middle = (each.start.yager + each.end.yager) / 2
        point_at(page, "#card-a .gantt", middle, machines.index(each.machine))
        tip = page.locator("#card-a .hovertext", has_text=f"Job {each.job} on {each.machine}")
        date = shop.dates([each.end.yager], ends=True)[0]
        end = f"{each.end.low:.6g}, {each.end.a_left:.6g}, {each.end.high:.6g}"
        assert (
            f"End {each.end.yager:.6g} min · {date:%Y-%m-%d %H:%M} · ({end})" in tip.text_content()
        )

    picks = set()
    for delta in (0, 0.3, 0.7, 1):
        page.fill("#delta", str(delta))
        picks.add(marked(page, "verdict"))
        assert marked(page, "verdict") == number_of(fsmp.pick(result, delta=delta))
    assert len(picks) > 1
    epsilon = round(result.front["spread"].min() + 0.01, 3)
    page.fill("#epsilon-field", str(epsilon))
    assert solutions[marked(page, "verdict")] == eval(page.text_content("#call"))
    assert page.text_content("#call") == f"fsmp.pick(result, delta=1, epsilon={epsilon})"
    page.fill("#epsilon-field", "0")
    assert page.text_content("#verdict") == "No point has G ≤ 0."
    page.fill("#epsilon-field", "")
    settle(page)
    symbols = page.evaluate("byId('front').data.at(-1).marker.symbol")
    filled = {number for number, symbol in enumerate(symbols) if symbol == "circle"}
    assert filled == set(fsmp.delta_ranges(result).index) != set(range(len(solutions)))

    page.focus("#front")
    for key in ("Home", "c", "ArrowRight"):
        page.keyboard.press(key)
    settle(page)
    first, second = result.front["makespan"].nsmallest(2)
    assert shown_values(page, "makespan") == pytest.approx([second, first, second - first], 1e-3)
    assert page.text_content("#card-b .title") == "B: Solution 1"
    page.focus("#card-a .gantt")
    for key in ("ArrowRight", "ArrowRight"):
        page.keyboard.press(key)
    job = solutions[marked(page, "selected")].schedule.sequences[0][0][1]
    assert page.text_content("#card-a .operation").startswith(f"Job {job} on <i>$y$")


def test_in_a_study_the_pick_follows_the_methods_and_seeds_that_are_on(page, shop, tmp_path):
    methods = [
        {"name": "<b>front", "algorithm": "nsga2", "evaluations": 1500},
        {"name": "$w$", "algorithm": "psi-ga", "delta": [0.1, 0.9], "evaluations": 120},
    ]
    config = {"instances": [shop], "objectives": OBJECTIVES, "seeds": 2, "methods": methods}
    study = fsmp.run_study(config, tmp_path / "study", workers=1)
    links = write_explorers(study._samples, tmp_path)
    page.goto((tmp_path / links[shop.name]).as_uri())
    page.evaluate(STARTED)
    z_bounds = study.result(study.runs["run_id"][0]).settings.z_bounds

    def check(rows):
        settle(page)
        row = fsmp.pick(rows, delta=0.6, z_bounds=z_bounds)
        assert page.text_content("#selected").startswith(f"{row['method']}, seed {row['seed']}")
        solution = study.result(row["run_id"]).solutions[row["solution"]]
        assert eval(page.text_content("#card-a .source"), {"study": study}) == solution
        assert fsmp.read_schedule(download(page), shop) == solution.schedule
        assert page.locator("#front .point").count() == len(rows)
        return row

    page.fill("#delta", "0.6")
    fronts = study.fronts
    assert check(fronts)["method"] == "<b>front"
    assert "δ = 0.1" in " ".join(page.locator("#front .textpoint").all_text_contents())
    page.get_by_label("<b>front").uncheck()
    row = check(weighted := fronts[fronts["method"] == "$w$"])
    assert f"$w$, seed {row['seed']}, δ" in point_at(page, "#front", *row[OBJECTIVES])
    page.uncheck(f"#seeds input[value='{row['seed']}']")
    check(weighted[weighted["seed"] != row["seed"]])


def test_a_model_s_three_objectives_have_weights_and_a_brush(page, shop, tmp_path):
    model, rng, solutions = fsmp.models.maintenance(), np.random.default_rng(1), []
    for _ in range(12):
        timed = fsmp.timetable(shop, {"order": rng.permutation(7).tolist()}, model=model)
        values = {name: timed.objectives[name] for name in OBJECTIVES}
        values["own"], ends = timed.objectives["energy"], timed.makespan
        solutions.append(
            fsmp.Solution(timed._sequences, ends.e_left, ends.e_right, True, False, 0, values)
        )
    own = fsmp.Objective("own", None, label="<b>$x$")  # As a stored result has it.
    settings = Settings("nsga2", objectives=[*OBJECTIVES, own], model=model, z_bounds=(0, 500) * 3)
    result = fsmp.Result(shop, settings, tuple(solutions), {}, 12, 0.1, "evaluations")
    show(page, fsmp.explore(result), tmp_path)
    page.fill("#weight-2-field", "7")
    assert solutions[marked(page, "verdict")] == fsmp.pick(result, weights=[1, 1, 7])
    settle(page)
    picked = solutions[marked(page, "selected")]
    assert download(page) == picked.schedule.to_dict(shop)
    assert page.locator("#card-a .bars .point").count() == len(fsmp.timetable(shop, picked).rows)

    page.wait_for_selector("#parallel[aria-busy=false]")
    assert page.locator("#parallel .axis-title").all_text_contents()[-1] == "<b>$x$"
    axis = page.locator("#parallel .axis-brush .background").first.bounding_box()
    x = axis["x"] + axis["width"] / 2
    page.mouse.move(x, axis["y"] + 0.4 * axis["height"])
    page.mouse.down()
    page.mouse.move(x, axis["y"] + 0.5 * axis["height"])
    # A drawing that falls due in the middle of a drag must wait for its end.
    page.evaluate("started.then(drawParallelLater)")
    page.evaluate("new Promise((resolve) => setTimeout(resolve, 450))")
    assert page.evaluate("started.then(({ pause }) => pause)")
    page.mouse.move(x, axis["y"] + 0.9 * axis["height"])
    page.mouse.up()
    page.wait_for_function("document.querySelector('#ranges input').value")
    settle(page)
    ends = [float(page.get_by_label(f"Makespan {end}").input_value()) for end in ("from", "to")]
    inside = result.front["makespan"].between(*ends)
    assert 0 < inside.sum() < len(inside)
    opacities = page.evaluate("byId('front').data.at(-1).marker.opacity")
    assert list(pd.Series(opacities) == 1) == list(inside)


def test_one_infeasible_schedule_is_shown_as_such_also_in_a_notebook_s_frame(page, shop):
    result = search(shop, algorithm="psi-ga", epsilon=1, evaluations=200)
    page.set_content(fsmp.explore(result)._repr_html_())
    frame = page.frames[1]
    frame.wait_for_selector("body[aria-busy=false]")
    assert "No schedule was found that meets ε" in frame.text_content("#notes")
    assert "Infeasible: its run asked for δ = 0.5, ε = 1." in frame.text_content("#remarks")
    assert frame.is_hidden("#front")
    assert frame.locator("#card-a .bars .point").count() == shop.operation_count


def test_a_study_of_an_earlier_release_has_its_schedules_and_another_tool_s_points(page, tmp_path):
    study = fsmp.load_study(Path(__file__).parents[1] / "study" / "format_2")
    show(page, study.explore(), tmp_path)
    assert page.locator("#front .point").count() == len(study.fronts)
    (shop,) = study.instances.values()
    imported = study.runs.loc[study.runs["status"] == "imported", "method"].item()
    page.get_by_label(imported).uncheck()
    settle(page)
    solution = eval(page.text_content("#card-a .source"), {"study": study})
    assert fsmp.read_schedule(download(page), shop) == solution.schedule
    page.get_by_label(imported).check()
    for method in set(study.runs["method"]) - {imported}:
        page.uncheck(f"#methods input[value='{method}']")
    settle(page)
    assert "another tool's" in page.inner_text("#card-a .absent")
    assert page.is_disabled("#download")
