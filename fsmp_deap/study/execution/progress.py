"""A study's progress as one plain line, which terminals and Jupyter both redraw."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

_WIDTH = 24
_REDRAW_SECONDS = 0.25


@contextmanager
def progress_line(stored: int, total: int, wanted: bool | None) -> Iterator[Callable[[], None]]:
    """Gives a function to call as each run ends."""
    if wanted is None:
        wanted = sys.stderr.isatty() or "ipykernel" in sys.modules
    started = drawn = time.monotonic()
    done = 0

    def draw(end: str = "") -> None:
        if wanted:
            line = describe(stored, done, total, time.monotonic() - started)
            print(f"\r{line:<79}", end=end, file=sys.stderr, flush=True)

    def advance() -> None:
        nonlocal done, drawn
        done += 1
        if time.monotonic() - drawn > _REDRAW_SECONDS:
            drawn = time.monotonic()
            draw()

    draw()
    try:
        yield advance
    finally:
        draw("\n")


def describe(stored: int, done: int, total: int, seconds: float) -> str:
    """The time left follows from the `done` runs of these seconds, not from those stored before."""
    finished = stored + done
    bar = ("#" * (_WIDTH * finished // total)).ljust(_WIDTH, "-")
    line = f"{bar} {finished:,}/{total:,} runs, {timedelta(seconds=round(seconds))}"
    if done and finished < total:
        line += f", about {timedelta(seconds=round(seconds / done * (total - finished)))} left"
    return line
