"""Writing files so that an interruption or a full disk loses nothing."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from fsmp_deap.errors import InputError

PARTIAL = ".partial"


def write_text(path: Path, text: str) -> None:
    write_atomically(path, lambda partial: partial.write_text(text, encoding="utf-8"))


def write_atomically(path: Path, write: Callable[[Path], object]) -> None:
    """Whatever happens, the path holds either its old content or all of the new."""
    partial = path.with_name(path.name + PARTIAL)
    try:
        with writing(path):
            write(partial)
            with partial.open("rb+") as file:
                os.fsync(file.fileno())
            partial.replace(path)
    finally:
        with suppress(OSError):
            partial.unlink()


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path}: cannot write: {error.strerror or error}. Stored runs are kept; "
            "make room or choose another folder, and run again"
        ) from None
