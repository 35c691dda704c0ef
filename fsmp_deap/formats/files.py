"""Bytes from and to disk."""

import os
import secrets
from pathlib import Path
from typing import Any

from fsmp_deap.errors import InputError

MAX_BYTES = 50_000_000

PathLike = str | os.PathLike[str]


def check_size(size: int, what: str = "the file", most: int = MAX_BYTES) -> None:
    if size > most:
        raise InputError(f"{what} is over the limit of {most // 10**6} MB; save the shop alone")


def read_bytes(source: Any) -> bytes:
    """The content of a path or of an open file."""
    if hasattr(source, "read"):
        content = source.read(MAX_BYTES + 1)
        content = content.encode(errors="replace") if isinstance(content, str) else content
    elif isinstance(source, str | os.PathLike):
        content = _read_path(source)
    else:
        raise InputError("expected a path, an open file, a DataFrame or a dict")
    check_size(len(content))
    if not content.strip():
        raise InputError("the file is empty")
    return content


def _read_path(path: PathLike) -> bytes:
    try:
        with open(os.path.expanduser(path), "rb") as file:
            check_size(os.fstat(file.fileno()).st_size)
            return file.read(MAX_BYTES + 1)  # A pipe does not know its size.
    except FileNotFoundError:
        raise InputError("there is no such file; check the path") from None
    except IsADirectoryError:
        raise InputError("this is a folder; name a file in it") from None
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror or error}") from None


def write_bytes(path: PathLike, content: bytes) -> None:
    """Replace the file at once, so that a write that fails leaves the old one whole."""
    target = Path(path).expanduser()
    if target.exists() and not target.is_file():
        target.write_bytes(content)  # A device or a pipe must not be replaced.
        return
    target = target.resolve()
    draft = target.with_name(f".{secrets.token_hex(6)}.tmp")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(content)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
