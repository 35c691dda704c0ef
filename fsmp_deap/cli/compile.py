"""`fsmp compile`: short searches that between them call every kernel in every way.

Numba compiles a kernel once for each set of argument types. Those differ with the arithmetic, the
rules of the shop and the objectives, and for the order search with the kind of shop.
"""

import logging
import signal
import time
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from itertools import product
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from fsmp_deap.cli.common import FAILED, fail

Options = dict[str, Any]


class Trial(NamedTuple):
    """Options of `generate` and of `solve`. The best schedule may then be replayed."""

    shop: Options
    search: Options
    replays: bool = False


_SHOP: Options = {"jobs": 8, "machines": [2, 3, 2, 2], "due": "crisp", "power": (1, 9)}
_MOST_SHOPS = 10  # For one trial.
_CRISP, _FUZZY = {"kind": "crisp"}, {"kind": "triangular"}
# Per kind of time that kernels know: the options of a shop that has it, and the arithmetic.
_TIMES: dict[str, tuple[Options, str]] = {
    "crisp times": (_CRISP, "eei"),
    "eei": (_FUZZY, "eei"),
    "eei on wide left spreads": ({"kind": "lr", "spread": 0.95, "shape": (0.25, 1)}, "eei"),
    "exact": (_FUZZY, "exact"),
    "componentwise": (_FUZZY, "componentwise"),
    "ranking": (_FUZZY, "ranking"),
}
_SETUPS, _FACTORIES, _FLOW = {"setups": (1, 9)}, {"factories": 2}, {"machines": [1, 1, 1]}
_RULES: list[Options] = [{}, _FACTORIES, _SETUPS, _SETUPS | _FACTORIES, {"blocking": True}]
_PAPERS, _MAKESPAN = ["e_left", "e_right", "spread"], ["makespan"]
_TWO = ["makespan", "tardiness"]
_LOCAL, _BRED = {"evaluations": 20_000}, {"generations": 2, "population": 12}


def compile(
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="Processes; by default one a core, up to 4."),
    ] = None,
) -> None:
    """Compile now what searches would compile on their first run, for an image or a cluster.

    It takes some minutes. The kernels serve this kind of processor only, and go to the folder
    NUMBA_CACHE_DIR if that is set. Those that no installation can use any more are dropped.
    """
    from fsmp_deap import kernel_cache
    from fsmp_deap.study.execution.local import core_count

    groups, began = trials(), time.perf_counter()
    print(f"Compiling in {len(groups)} parts.", flush=True)
    with closing(_run_all(groups, workers or min(core_count(), 4))) as done:
        for count, (name, faults) in enumerate(done, 1):
            if faults:
                fail(faults[0], FAILED)
            print(f"{count}. {name} ({time.perf_counter() - began:.0f} s so far)", flush=True)
    for folder in filter(Path.is_dir, kernel_cache.folders()):
        dropped = kernel_cache.drop_unusable(folder)
        print(f"Kernels are kept in {folder}. Files dropped as out of date: {dropped}.")


def trials() -> dict[str, list[Trial]]:
    """In groups that share few kernels, so that processes can take one each."""
    return {
        "job orders on hybrid shops": list(_on_hybrid_shops()),
        "job orders on flow shops": list(_on_flow_shops()),
        "algorithms and encodings": list(_of_algorithms()),
        **{name: list(_under(*times)) for name, times in _TIMES.items()},
    }


def _on_hybrid_shops() -> Iterator[Trial]:
    for kind, rules, objective in product(
        (_CRISP, _FUZZY), ({}, _SETUPS), ("makespan", "flow_time", "max_tardiness")
    ):
        yield Trial(kind | rules, _LOCAL | {"objectives": [objective], "encoding": "permutation"})


def _on_flow_shops() -> Iterator[Trial]:
    for kind, rules in product((_CRISP, _FUZZY), ({}, _SETUPS)):
        shop, listed = kind | rules | _FLOW, _LOCAL | {"encoding": "permutation"}
        for objective in ("makespan", "flow_time", "max_tardiness"):
            yield Trial(shop, listed | {"objectives": [objective]})
        for algorithm in ("neh", "iterated-greedy"):
            yield Trial(shop, listed | {"objectives": _MAKESPAN, "algorithm": algorithm})


def _of_algorithms() -> Iterator[Trial]:
    from fsmp_deap.search.registry import ALGORITHMS, ENCODINGS

    for (name, algorithm), objectives in product(ALGORITHMS.items(), (_PAPERS, _TWO)):
        if algorithm.evolves:
            aims = {"objectives": objectives, "limit": {objectives[1]: 1e9}}
            yield Trial(_FUZZY, _BRED | aims | {"algorithm": name, "encoding": "spt"})
    for encoding, rules in product(ENCODINGS, ({}, _FACTORIES)):
        search = {"algorithm": "nsga2", "encoding": encoding, "mutation_rate": 0.2}
        yield Trial(_FUZZY | rules, _BRED | search)
    crowded = {"objectives": [*_TWO, "earliness", "energy"], "population": 4, "generations": 20}
    yield Trial(_FUZZY, crowded | {"algorithm": "spea2", "encoding": "spt"})  # So it truncates.
    yield Trial(_FUZZY, _BRED | {"algorithm": "nsga2", "model": "speeds"})
    yield Trial({"jobs": 2, "machines": [2]}, {"algorithm": "enumerate"})
    yield Trial(_FUZZY, _LOCAL | {"algorithm": "local-search", "encoding": "spt", "epsilon": 1e9})


def _under(times: Options, arithmetic: str) -> Iterator[Trial]:
    """Scoring, and the searches on whole schedules."""
    given = {"arithmetic": arithmetic}
    for rules, objectives in product(_RULES, (_PAPERS, _TWO)):
        yield Trial(times | rules, given | _LOCAL | {"objectives": objectives}, replays=True)
    yield Trial(times | {"jobs": 64}, given | _LOCAL | {"objectives": _TWO})  # For path annealing.
    yield Trial(times, given | _LOCAL | {"params": {"tabu_search": 0}})
    yield Trial(times, given | _BRED | {"encoding": "spt-dispatch"})
    yield Trial(times, given | {"model": "speeds", "evaluations": 300})


def _run_all(
    groups: dict[str, list[Trial]], workers: int
) -> Generator[tuple[str, list[str]], None, None]:
    """Each group's name and faults, as it ends."""
    from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
    from multiprocessing import get_context

    if workers == 1:
        yield from ((name, _run(group)) for name, group in groups.items())
        return
    end_on_ctrl_c = signal.signal, (signal.SIGINT, signal.SIG_DFL)
    pool = ProcessPoolExecutor(min(workers, len(groups)), get_context("spawn"), *end_on_ctrl_c)
    try:
        names = {pool.submit(_run, group): name for name, group in groups.items()}
        yield from ((names[each], each.result()) for each in as_completed(names))
    except BrokenExecutor:
        fail("a process was killed, perhaps for lack of memory; try --workers 1", FAILED)
    finally:
        pool.shutdown(cancel_futures=True)


def _run(group: list[Trial]) -> list[str]:
    """Gives the notes that say why kernels cannot be kept, if there are any."""
    import fsmp_deap as fsmp
    from fsmp_deap.compiled import never_deferring

    with _cache_faults() as faults, never_deferring():
        for trial in group:
            for seed in range(_MOST_SHOPS):
                shop = fsmp.generate(**_SHOP | trial.shop, seed=seed)
                result = fsmp.solve(shop, seed=1, progress=False, **trial.search)
                if result.status != "optimal":  # At a bound, it ends before its later steps.
                    break
            if result.status == "interrupted":
                raise KeyboardInterrupt
            if trial.replays:
                fsmp.simulate(shop, result.best, scenarios=10, seed=1)
            if faults:
                break
    return faults


@contextmanager
def _cache_faults() -> Iterator[list[str]]:
    """Collect the cache's notes, and show none: those of the searches are of no interest."""
    faults: list[str] = []

    def collect(note: logging.LogRecord) -> bool:
        if note.name == "fsmp_deap.compiled" and not note.msg.startswith("Compiling"):
            faults.append(note.getMessage())
        return False

    logger, handler = logging.getLogger("fsmp_deap"), logging.StreamHandler()
    handler.addFilter(collect)
    before, logger.handlers = logger.handlers, [handler]
    try:
        yield faults
    finally:
        logger.handlers = before
