"""The runs that make up a study, each with the key that it is stored under."""

import hashlib
import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from fsmp_deap.errors import InputError, unknown
from fsmp_deap.search.settings import Settings
from fsmp_deap.shop.instance import Instance
from fsmp_deap.study.planning.methods import Method
from fsmp_deap.study.planning.shops import Shop


class Design(NamedTuple):
    """What a config says about the study as a whole."""

    name: str
    baseline: str
    objectives: tuple[str, ...]
    replay: dict[str, Any] | None
    paper_comparison: bool


class Run(NamedTuple):
    """`setting` indexes the method's sweep. A deterministic run has no seed.

    Runs with the same instance content and settings share a `key`, and so one search and one file.
    `run_id` is the key, numbered from its second use on.
    """

    run_id: str
    instance: str
    method: str
    setting: int
    seed: int | None

    @property
    def key(self) -> str:
        return self.run_id.partition("-")[0]


@dataclass(frozen=True)
class Plan:
    design: Design
    shops: dict[str, Shop]
    methods: dict[str, Method]
    runs: tuple[Run, ...]

    def instance(self, run: Run) -> Instance:
        return self.shops[run.instance].instance

    def options(self, run: Run) -> dict[str, Any]:
        """What `solve` is called with."""
        setting = self.methods[run.method].sweep[run.setting]
        return setting | self.shops[run.instance].options | {"seed": run.seed or 0}

    def select(self, methods: Sequence[str] | None, baseline: str | None) -> "Plan":
        """The study as if it had only these methods, or another baseline."""
        names = list(self.methods) if methods is None else list(methods)
        if isinstance(methods, str) or not names:
            raise InputError(f"methods must be a list of names, not {methods!r}")
        for name in names:
            if name not in self.methods:
                raise InputError(unknown("method", name, self.methods))
        if baseline is None:
            baseline = self.design.baseline if self.design.baseline in names else names[0]
        if baseline not in names:
            raise InputError(f"baseline: {unknown('method', baseline, names)}")
        whole = self.methods.keys() == set(names)
        design = self.design._replace(
            baseline=baseline, paper_comparison=self.design.paper_comparison and whole
        )
        runs = tuple(run for run in self.runs if run.method in names)
        return Plan(design, self.shops, {name: self.methods[name] for name in names}, runs)


def make_plan(
    design: Design, shops: Sequence[Shop], methods: Sequence[Method], seeds: Sequence[int]
) -> Plan:
    runs = []
    uses: Counter[str] = Counter()
    for shop in shops:
        for method in methods:
            stems = [_stem(shop, method, options) for options in method.sweep]
            for seed in [None] if method.deterministic else seeds:
                for setting, stem in enumerate(stems):
                    key = _digest([stem, seed])
                    uses[key] += 1
                    run_id = key if uses[key] == 1 else f"{key}-{uses[key]}"
                    runs.append(Run(run_id, shop.instance.name, method.name, setting, seed))
    return Plan(
        design,
        {shop.instance.name: shop for shop in shops},
        {method.name: method for method in methods},
        tuple(runs),
    )


def _stem(shop: Shop, method: Method, options: dict[str, Any]) -> str:
    """A hash of all but the seed that a run depends on."""
    given = options | shop.options
    # A toolbox brings its own defaults, so there an option left out differs from one spelt out.
    settings = given if method.factory else Settings(**given).to_dict()
    # Unset options stay out, so that a release with one more keeps the keys of stored runs.
    settings = {name: value for name, value in settings.items() if value is not None}
    factory = method.factory.identity if method.factory else None
    return _digest([shop.instance.fingerprint, settings, factory])


def _digest(content: list[Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:20]
