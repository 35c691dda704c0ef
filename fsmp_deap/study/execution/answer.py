"""How a worker carries out a task."""

import inspect
import json
import random
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from itertools import product

import numpy as np

import fsmp_deap
from fsmp_deap.errors import InputError
from fsmp_deap.formats.instance_json import instance_from_dict
from fsmp_deap.search.result import Result
from fsmp_deap.shop.instance import Instance
from fsmp_deap.study.planning.own_code import OwnCode, loaded
from fsmp_deap.study.planning.own_parts import with_objects
from fsmp_deap.study.planning.plan import data_needed
from fsmp_deap.study.storage.record import Document, Record, encode, package_versions

_BRIEFLY = {"population": 20, "evaluations": 1000, "time_limit": 0.25, "seed": 0}
# These belong to a run, so `psi_toolbox` and `nsga2_toolbox` do not take them.
_RUN_OPTIONS = (
    "algorithm", "evaluations", "generations", "time_limit", "population", "crossover_rate", "seed",
    "workers", "params",
)  # fmt: skip


def carry_out(message: str) -> str:
    """Answer a task with the text of its run's file."""
    task = json.loads(message)
    if "warm_up" in task:
        _warm_up(task["warm_up"], task["instances"])
        return "{}"
    record = Record(*task["stored"]) if task["stored"] else Record(task["key"], package_versions())
    try:
        if record.result is None:
            record = record._replace(result=_search(task))
        if task["replay"] is not None:
            shop = _instance(task["instance"])
            record = record._replace(replay=_replay(shop, record, task["replay"]))
    except InputError as error:
        cause = f"\n{traceback.format_exc()}" if error.__cause__ else ""
        return encode(record._replace(error=f"{error}{cause}"))
    except (Exception, SystemExit, KeyboardInterrupt) as error:
        summary = f"{type(error).__name__}: {error}"
        return encode(record._replace(error=f"{summary}\n{traceback.format_exc()}"))
    return encode(record._replace(error=None))


def _search(task: Document) -> Document:
    # Our own searches get only the data that their key covers.
    shop = _instance(task["instance"], data_needed(task["options"], task["code"]))
    # Code that draws numbers before `solve` seeds them must not depend on the runs before it.
    random.seed(seed := task["options"]["seed"])
    np.random.seed(seed % 2**32)
    with loaded({text: OwnCode(**each) for text, each in task["code"].items()}) as objects:
        options: Document = with_objects(task["options"], objects)
        if callable(make_toolbox := objects.get(task["toolbox"])):
            options["toolbox"] = make_toolbox(shop, **_accepted(make_toolbox, options))
            if options["toolbox"] is None:
                raise InputError(f"{task['toolbox']} returned nothing; it must return the toolbox")
        result = fsmp_deap.solve(shop, progress=False, **options)
    if result.status == "interrupted":
        raise InputError("the search was interrupted")
    document = result.to_dict(logs=True)
    history = document["history"]
    document["history"] = [row for row in history[:-1] if _is_logged(row[0])] + history[-1:]
    return document | ({"fingerprint": shop.fingerprint} if task["toolbox"] else {})


def _accepted(function: Callable[..., object], options: Document) -> Document:
    """Those of the options that a toolbox factory's signature takes.

    `**options` takes all that can be handed on to `psi_toolbox` or `nsga2_toolbox`.
    """
    parameters = inspect.signature(function).parameters
    open_ended = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
    return {
        name: value
        for name, value in options.items()
        if name in parameters or (open_ended and name not in _RUN_OPTIONS)
    }


def _is_logged(generation: int) -> bool:
    """Generations with two significant digits. All runs keep the same, so rows can be averaged."""
    return len(str(generation).rstrip("0")) <= 2


def _replay(shop: Instance, record: Record, options: Document) -> Document:
    result = Result.from_dict(record.result or {}, shop)
    summary = fsmp_deap.simulate(shop, result, **options).summary
    own = summary.drop(columns=["schedule", "e_left", "e_right"])
    return {"options": options, "columns": own.to_dict("list"), "fingerprint": shop.fingerprint}


def _warm_up(searches: list[Document], instances: list[str]) -> None:
    for text, options in product(instances, searches):
        with suppress(Exception):  # The runs themselves will say what is wrong.
            shop = _instance(text, data_needed(options, []))
            if options.get("algorithm") in ("enumerate", "cp-sat"):  # They have no brief form.
                small = fsmp_deap.generate(3, [2, 2], seed=0, due="crisp", power=(1, 2))
                shop = small.crisp() if shop.is_crisp else small
            fsmp_deap.solve(shop, progress=False, **_BRIEFLY | options)


@lru_cache(maxsize=8)
def _instance(text: str, data: frozenset[str] | None = None) -> Instance:
    return instance_from_dict(json.loads(text)) if data is None else _instance(text).keeping(data)
