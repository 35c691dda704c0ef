"""One run as a line of JSON that holds all a worker needs, and how a worker carries it out."""

import json
import random
import traceback
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict
from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

import fsmp_deap
from fsmp_deap.errors import InputError
from fsmp_deap.formats.instance_json import instance_from_dict, instance_to_dict
from fsmp_deap.search.result import Result
from fsmp_deap.shop.instance import Instance
from fsmp_deap.study.planning.factory import Factory, accepted
from fsmp_deap.study.planning.plan import Plan, Run
from fsmp_deap.study.storage.record import Record, encode, package_versions
from fsmp_deap.study.storage.store import Store

_KERNEL_OPTIONS = ("algorithm", "encoding", "arithmetic", "objectives", "local_search")
_BRIEFLY = {"population": 20, "evaluations": 1000, "time_limit": 0.25, "seed": 0}
# The warm-up calls no user's factory. Each starts from one of these.
_TOOLBOX_DEFAULTS = [{"algorithm": name, "encoding": "spt"} for name in ("psi-ga", "nsga2")]


class Task(NamedTuple):
    key: str
    message: str

    def failure(self, error: str) -> str:
        """The record of a run that took its worker down. A search stored before is kept."""
        stored = json.loads(self.message).get("stored")
        record = Record(*stored) if stored else Record(self.key, package_versions())
        return encode(record._replace(error=error))


def make_tasks(plan: Plan, runs: Iterable[Run], store: Store) -> Iterator[Task]:
    as_text = lru_cache(maxsize=1)(lambda name: _instance_text(plan.shops[name].instance))
    for run in runs:
        factory = plan.methods[run.method].factory
        stored = store.read_run(run.key)
        content = {
            "key": run.key,
            "instance": as_text(run.instance),
            "options": plan.options(run),
            "factory": factory and asdict(factory),
            "replay": plan.design.replay,
            "stored": stored if stored and stored.result else None,
        }
        yield Task(run.key, json.dumps(content))


def make_warm_up(plan: Plan, runs: Iterable[Run]) -> Task:
    """A task that has one worker compile the kernels, for the others to load from the cache."""
    searches: dict[str, Any] = {}
    for run in {(run.method, run.setting): run for run in runs}.values():
        options = {k: v for k, v in plan.options(run).items() if k in _KERNEL_OPTIONS}
        for defaults in _TOOLBOX_DEFAULTS if plan.methods[run.method].factory else [{}]:
            searches[json.dumps(defaults | options)] = defaults | options
    # Kernels are specialised to the kind of shop. Its largest is the least likely to end early.
    by_size = sorted(
        (shop.instance for shop in plan.shops.values()), key=lambda s: s.operation_count
    )
    kinds = {(s.is_crisp, all(stage.identical for stage in s.stages)): s for s in by_size}
    shops = [_instance_text(shop) for shop in kinds.values()]
    return Task("", json.dumps({"warm_up": list(searches.values()), "instances": shops}))


def carry_out(message: str) -> str:
    """Answer a task with the text of its run's file."""
    task = json.loads(message)
    if "warm_up" in task:
        _warm_up(task["warm_up"], task["instances"])
        return "{}"
    record = Record(*task["stored"]) if task["stored"] else Record(task["key"], package_versions())
    try:
        shop = _instance(task["instance"])
        if record.result is None:
            record = record._replace(result=_search(shop, task["options"], task["factory"]))
        if task["replay"] is not None:
            record = record._replace(replay=_replay(shop, record, task["replay"]))
    except InputError as error:
        return encode(record._replace(error=str(error)))
    except (Exception, SystemExit, KeyboardInterrupt) as error:
        summary = f"{type(error).__name__}: {error}"
        return encode(record._replace(error=f"{summary}\n{traceback.format_exc()}"))
    return encode(record._replace(error=None))


def _search(shop: Instance, options: dict[str, Any], factory: Any) -> dict[str, Any]:
    if factory is None:
        result = fsmp_deap.solve(shop, progress=False, **options)
    else:
        with Factory(**factory).loaded() as make_toolbox:
            # A factory that draws numbers must not depend on the runs that came before it.
            random.seed(options["seed"])
            np.random.seed(options["seed"] % 2**32)
            toolbox = make_toolbox(shop, **accepted(make_toolbox, options))
            if toolbox is None:
                raise InputError(f"{factory['path']} returned nothing; it must return the toolbox")
            result = fsmp_deap.solve(shop, toolbox=toolbox, progress=False, **options)
    if result.status == "interrupted":
        raise InputError("the search was interrupted")
    document = result.to_dict(logs=True)
    history = document["history"]
    document["history"] = [row for row in history[:-1] if _is_logged(row[0])] + history[-1:]
    return document


def _is_logged(generation: int) -> bool:
    """Generations with two significant digits. All runs keep the same, so rows can be averaged."""
    return len(str(generation).rstrip("0")) <= 2


def _replay(shop: Instance, record: Record, options: dict[str, Any]) -> dict[str, Any]:
    summary = fsmp_deap.simulate(
        shop, Result.from_dict(record.result or {}, shop), **options
    ).summary
    own = summary.drop(columns=["schedule", "e_left", "e_right"])
    return {"options": options, "columns": own.to_dict("list")}


def _warm_up(searches: list[dict[str, Any]], instances: list[str]) -> None:
    for text, options in product(instances, searches):
        with suppress(Exception):  # The runs themselves will say what is wrong.
            shop = _instance(text)
            if options.get("algorithm") in ("enumerate", "cp-sat"):  # They have no brief form.
                small = fsmp_deap.generate(3, [2, 2], seed=0)
                shop = small.crisp() if shop.is_crisp else small
            fsmp_deap.solve(shop, progress=False, **_BRIEFLY | options)


def _instance_text(shop: Instance) -> str:
    return json.dumps(instance_to_dict(shop))


@lru_cache(maxsize=4)
def _instance(text: str) -> Instance:
    return instance_from_dict(json.loads(text))
