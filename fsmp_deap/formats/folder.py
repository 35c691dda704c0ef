"""An output folder that is written again and again, and that users also keep files in."""

import hashlib
import json
import logging
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from fsmp_deap.errors import InputError, listing
from fsmp_deap.formats.documents import check_format, write_json
from fsmp_deap.formats.notes import at

MANIFEST, MANIFEST_FORMAT = ".fsmp-files.json", 1
KEPT = "kept"


@contextmanager
def writing(folder: Path, replace: bool) -> Iterator[Path]:
    """Give a scratch folder, whose files move into `folder` once all of them are written.

    With `replace`, the files of earlier calls go. A manifest of hashes tells them from files that
    a user has made or changed: those are never deleted, but moved to `kept/` if in the way.
    """
    folder.mkdir(parents=True, exist_ok=True)
    earlier = _read_manifest(folder)
    with _scratch_in(folder) as scratch:
        yield scratch
        new = {
            path.relative_to(scratch).as_posix(): _digest(path)
            for path in sorted(scratch.rglob("*"))
            if path.is_file()
        }
        _clear(folder, [*new, *earlier] if replace else [*new], earlier, new)
        files = new if replace else earlier | new
        write_json(folder / MANIFEST, {"format": MANIFEST_FORMAT, "files": files})
        for name in new:
            (folder / name).parent.mkdir(exist_ok=True)
            shutil.move(scratch / name, folder / name)


@contextmanager
def _scratch_in(folder: Path) -> Iterator[Path]:
    # Not by `tempfile`, which on Windows tries names without end in a read-only folder.
    scratch = folder / f".fsmp-{uuid.uuid4().hex}"
    scratch.mkdir()
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _clear(folder: Path, names: list[str], earlier: dict[str, str], new: dict[str, str]) -> None:
    kept = []
    for name in names:
        path = folder / name
        if path.is_file() and _digest(path) in (earlier.get(name), new.get(name)):
            path.unlink()
        elif path.exists():
            places = (
                folder / KEPT / f"{path.stem}{f'-{n}' * (n > 1)}{path.suffix}" for n in count(1)
            )
            (folder / KEPT).mkdir(exist_ok=True)
            path.rename(next(place for place in places if not place.exists()))
            kept.append(name)
    if kept:
        logging.getLogger("fsmp_deap").warning(
            "moved your own or edited %s to %s", listing(kept), folder / KEPT
        )


def _read_manifest(folder: Path) -> dict[str, str]:
    """Without a readable manifest, every file counts as the user's."""
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        with at(str(folder / MANIFEST)):
            check_format(manifest, MANIFEST_FORMAT)
        return {
            name: digest
            for name, digest in manifest["files"].items()
            if folder.resolve() in (folder / name).resolve().parents
        }
    except InputError:
        raise
    except (OSError, ValueError, KeyError, AttributeError):
        return {}


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
