"""`solve`: one search, from options to result."""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from fsmp_deap.compiled import working_clock
from fsmp_deap.search.budget import Budget
from fsmp_deap.search.outcome import write_up
from fsmp_deap.search.progress import progress_bar
from fsmp_deap.search.registry import ALGORITHMS, load
from fsmp_deap.search.result import Result
from fsmp_deap.search.run import Run, active_run
from fsmp_deap.search.settings import Settings
from fsmp_deap.search.toolboxes import for_run
from fsmp_deap.shop.instance import Instance


def solve(
    shop: Instance, *, toolbox: Any = None, progress: bool | None = None, **options: Any
) -> Result:
    """Search for good schedules. Ctrl-C ends the search and returns the best so far.

    The options are those of `fsmp solve`: `algorithm`, `encoding`, `arithmetic`, `objectives`,
    `delta`, `epsilon`, `relative_epsilon`, `z_bounds`, `evaluations`, `generations`, `time_limit`,
    `population`, `crossover_rate`, `mutation_rate`, `local_search`, `seed` and `workers`.
    A `toolbox` from `psi_toolbox` or `nsga2_toolbox` brings its own options and entries.
    `progress` shows a bar; by default, on a terminal.
    """
    asked = Settings.from_options(options)
    if toolbox is None and ALGORITHMS[asked.algorithm].goal is None:
        return load(ALGORITHMS[asked.algorithm].loop)(shop, asked)
    started = working_clock()
    toolbox, problem, own_entries = for_run(shop, toolbox, options)
    settings = problem.settings
    loop = load(ALGORITHMS[settings.algorithm].loop)
    run = Run(problem, Budget(settings, started), own_entries)
    try:
        with _running(run), progress_bar(run, progress):
            loop(toolbox, run)
    except KeyboardInterrupt:
        if not len(run.archive) or (run.own_answer and run.own_answer.is_empty):
            raise
        return write_up(run, "interrupted")
    return write_up(run, str(run.status))


@contextmanager
def _running(run: Run) -> Iterator[None]:
    """Seed the global generators that DEAP's operators use, and give the caller's back."""
    seed, callers = run.settings.seed or 0, (random.getstate(), np.random.get_state())
    token = active_run.set(run)
    try:
        random.seed(seed)
        np.random.seed(divmod(seed, 2**32))
        yield
    finally:
        random.setstate(callers[0])
        np.random.set_state(callers[1])
        active_run.reset(token)
        run.close()
