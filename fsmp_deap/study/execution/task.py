"""One run as a line of JSON that holds all a worker needs."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from functools import lru_cache
from typing import NamedTuple

from fsmp_deap.formats.instance_json import instance_to_dict
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.objectives import OBJECTIVES
from fsmp_deap.study.planning.checks import Table
from fsmp_deap.study.planning.plan import Plan, Run
from fsmp_deap.study.planning.sweeps import objectives_of
from fsmp_deap.study.storage.record import Record, encode, package_versions
from fsmp_deap.study.storage.store import Store

_KERNEL_OPTIONS = ("algorithm", "encoding", "arithmetic", "objectives", "local_search")
# The warm-up calls no user's code. A toolbox starts from one of these.
_TOOLBOX_DEFAULTS: list[Table] = [
    {"algorithm": name, "encoding": "spt"} for name in ("psi-ga", "nsga2")
]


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
        method, options = plan.methods[run.method], plan.options(run)
        stored = store.record_of(plan, run)
        content = {
            "key": run.key,
            "instance": as_text(run.instance),
            "options": options,
            "toolbox": method.toolbox,
            "code": {text: asdict(each) for text, each in method.code_for(options).items()},
            "replay": plan.design.replay,
            "stored": stored if stored and stored.result else None,
        }
        yield Task(run.key, json.dumps(content))


def make_warm_up(plan: Plan, runs: Iterable[Run]) -> Task:
    """A task that has one worker compile the kernels, for the others to load from the cache."""
    searches: dict[str, Table] = {}
    for run in {(run.method, run.setting): run for run in runs}.values():
        method = plan.methods[run.method]
        options = {k: v for k, v in plan.options(run).items() if k in _KERNEL_OPTIONS}
        if options.get("algorithm") in method.code:
            options |= {"algorithm": "nsga2", "local_search": False}
        if not set(objectives_of(options)) <= OBJECTIVES.keys():
            continue
        for defaults in _TOOLBOX_DEFAULTS if method.toolbox else [{}]:
            searches[json.dumps(defaults | options)] = defaults | options
    # Kernels are specialised to the kind of shop. Its largest is the least likely to end early.
    by_size = sorted(
        (shop.instance for shop in plan.shops.values()), key=lambda s: s.operation_count
    )
    kinds = {(shop.is_crisp, shop.features): shop for shop in by_size}
    shops = [_instance_text(shop) for shop in kinds.values()]
    return Task("", json.dumps({"warm_up": list(searches.values()), "instances": shops}))


def _instance_text(shop: Instance) -> str:
    return json.dumps(instance_to_dict(shop))
