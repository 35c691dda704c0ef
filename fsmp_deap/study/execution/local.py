"""Running tasks on this machine's cores."""

import os
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack
from itertools import islice
from queue import SimpleQueue

from fsmp_deap.study.execution.task import Task
from fsmp_deap.study.execution.worker import Worker


def core_count() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_locally(
    tasks: Iterator[Task], warm_up: Task, workers: int
) -> Generator[tuple[str, str], None, None]:
    """Yield each run's key and record as it ends. Closing the generator ends the workers."""
    idle: SimpleQueue[Worker] = SimpleQueue()

    def answer(task: Task) -> tuple[str, str]:
        worker = idle.get()
        try:
            return task.key, worker.answer(task)
        finally:
            idle.put(worker)

    with ThreadPoolExecutor(workers) as threads, ExitStack() as started:
        for _ in range(workers):
            worker = Worker()
            started.callback(worker.close)
            idle.put(worker)
        if workers > 1:
            answer(warm_up)
        running: set[Future[tuple[str, str]]] = set()
        while True:
            # Spare tasks keep the workers busy while a record is written.
            more = islice(tasks, 3 * workers - len(running))
            running |= {threads.submit(answer, task) for task in more}
            if not running:
                return
            ended, running = wait(running, timeout=1, return_when=FIRST_COMPLETED)
            yield from (future.result() for future in ended)
