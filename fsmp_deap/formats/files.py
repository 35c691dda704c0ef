"""Bytes from and to disk. Every output goes through `write_bytes` or `writing`.

Both keep one rule: what cannot be had again is never destroyed. A file that is in the way moves
to a new folder `kept/N/` beside the output, and a note says so. It is replaced only where that
loses nothing: it has the new bytes already, or it is our own untouched output of the same work.
"""

import hashlib
import json
import logging
import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path, PurePath

import msgspec

from fsmp_deap.errors import InputError, listing
from fsmp_deap.formats.notes import at
from fsmp_deap.migrations import MANIFEST_FORMAT, lift_manifest

MAX_BYTES = 50_000_000
MANIFEST = ".fsmp-files.json"
KEPT = "kept"
DRAFT = ".fsmp-draft-"  # How the name of a file or folder begins while it is being written.

PathLike = str | os.PathLike[str]


def check_size(size: int, what: str = "the file", most: int = MAX_BYTES) -> None:
    """Refuse so many bytes if they are over the limit."""
    if size > most:
        raise InputError(f"{what} is over the limit of {most // 10**6} MB; save the shop alone")


def file_name(source: object) -> Path:
    """The path of a source, or a stand-in if it has none."""
    return Path(source if isinstance(source, str | os.PathLike) else "shop")


def read_bytes(source: object) -> bytes:
    """The content of a path or of an open file."""
    try:
        if hasattr(source, "read"):
            content = source.read(MAX_BYTES + 1)
        elif isinstance(source, str | os.PathLike):
            with open(os.path.expanduser(source), "rb") as file:
                content = file.read(MAX_BYTES + 1)
        else:
            raise InputError("expected a path, an open file, a DataFrame or a dict")
    except FileNotFoundError:
        raise InputError("there is no such file; check the path") from None
    except IsADirectoryError:
        raise InputError("this is a folder; name a file in it") from None
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror or error}") from None
    check_size(len(content))
    if not content.strip():
        raise InputError("the file is empty")
    return content.encode(errors="replace") if isinstance(content, str) else content


def write_bytes(
    path: PathLike, content: bytes, *, supersedes: Callable[[bytes], bool] | None = None
) -> None:
    """Write one file, whole or not at all. Other content that is there moves to `kept/`.

    supersedes: given the old content, whether it is our own and may go without being kept.
    """
    target = Path(path).expanduser()
    with _blaming(path):
        if target.exists() and not target.is_file():
            target.write_bytes(content)  # A device or a pipe must not be replaced.
            return
        target = Path(os.path.realpath(target))  # A link stays a link.
        found = _digest(target)
        if found == hashlib.sha256(content).hexdigest():
            return
        with _draft_of(target, content) as draft:
            if target.exists() and not (found and supersedes and supersedes(target.read_bytes())):
                move_aside(target.parent, [target.name])
            draft.replace(target)


def write_text(path: PathLike, text: str) -> None:
    """`write_bytes`, in UTF-8."""
    write_bytes(path, text.encode(errors="backslashreplace"))


class _Written(msgspec.Struct, kw_only=True):
    """What the manifest knows of one output: which work it shows, and the hash of each file."""

    work: str | None = None
    files: dict[str, str]


@contextmanager
def writing(
    folder: PathLike, output: str, *, work: str | None = None, add: bool = False
) -> Iterator[Path]:
    """Give a scratch folder, whose files move into `folder` once all of them are written.

    A manifest of hashes tells our untouched files from those that a user has made or changed.

    output: names this set of files, such as "report". Other outputs in the folder are left alone.
    work: any text that identifies work which only these files hold, such as a search's result.
        The files of other work move to `kept/` together. Without it the files are taken to be
        derived from something that is stored, and the last set gives way to the new one.
    add: whether the files join the last set, where they would else take its place.
    """
    target = Path(folder).expanduser()
    if target.exists() and not target.is_dir():
        raise InputError(f"{folder} is a file; name a folder to write in")
    work = work and hashlib.sha256(work.encode(errors="backslashreplace")).hexdigest()
    # Not by `tempfile`, which on Windows tries names without end in a read-only folder.
    scratch = target / f"{DRAFT}{secrets.token_hex(6)}"
    with _blaming(folder):
        _read_manifest(target)  # That of a newer release is refused before the work.
        scratch.mkdir(parents=True)
        try:
            yield scratch
        except BaseException:
            shutil.rmtree(scratch, ignore_errors=True)
            raise
    try:
        _move_in(scratch, target, output, work, add)
    except OSError as error:  # As when a file is open in Excel. The new files may be the only ones.
        cause = f"{error.strerror}; the new files that are not yet in place are in {scratch}"
        raise OSError(error.errno, cause, error.filename) from None
    shutil.rmtree(scratch, ignore_errors=True)


def _move_in(scratch: Path, folder: Path, output: str, work: str | None, add: bool) -> None:
    """The manifest comes last: after an interruption, files that it lacks count as the user's."""
    manifest = _read_manifest(folder)
    new = {
        path.relative_to(scratch).as_posix(): digest
        for path in sorted(scratch.rglob("*"))
        if (digest := _digest(path))
    }
    last = (manifest or {}).get(output, _Written(files={}))
    is_other_work = work is not None and work != last.work
    staying = last.files if add or (work is not None and not is_other_work) else {}
    stale = [
        name
        for name in last.files.keys() - new.keys() - staying.keys()
        if (folder / name).parent.resolve().is_relative_to(folder.resolve())
    ]
    present = [name for name in (*new, *sorted(stale)) if os.path.lexists(folder / name)]
    ours = {} if is_other_work else last.files
    precious = [x for x in present if not _holds(folder / x, ours.get(x), new.get(x))]
    if is_other_work and precious:
        precious = present  # Together, so that the earlier result still opens.
    parents = {parent.as_posix() for name in new for parent in PurePath(name).parents}
    precious += [name for name in sorted(parents) if not _can_be_folder(folder / name)]
    move_aside(folder, precious + [MANIFEST] * (manifest is None))
    for name in new:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.move(scratch / name, folder / name)
    for name in set(stale).intersection(present).difference(precious):
        (folder / name).unlink()
    outputs = (manifest or {}) | {output: _Written(work=work, files=staying | new)}
    document = msgspec.to_builtins({"format": MANIFEST_FORMAT, "outputs": outputs})
    with _draft_of(folder / MANIFEST, json.dumps(document, indent=1).encode()) as draft:
        draft.replace(folder / MANIFEST)


def _holds(path: Path, *digests: str | None) -> bool:
    """Whether the file has one of these hashes. A link is always the user's."""
    return not path.is_symlink() and _digest(path) in set(digests) - {None}


def _can_be_folder(path: Path) -> bool:
    return path.is_dir() or not os.path.lexists(path)


def _read_manifest(folder: Path) -> dict[str, _Written] | None:
    """By output. None where a file of that name is no manifest."""
    if not os.path.lexists(folder / MANIFEST):
        return {}
    try:
        with at(str(folder / MANIFEST)):
            outputs = lift_manifest(json.loads((folder / MANIFEST).read_bytes()))
        return msgspec.convert(outputs, dict[str, _Written])
    except InputError:
        raise
    except (OSError, ValueError, LookupError, AttributeError, RecursionError, msgspec.MsgspecError):
        return None


def move_aside(folder: Path, names: list[str]) -> None:
    """Move these to a new `kept/N/`, unless an earlier one has the same bytes of them all."""
    if not names:
        return
    homes = (folder / f"{KEPT}{f'-{number}' * (number > 1)}" for number in count(1))
    home = next(filter(_can_be_folder, homes))
    for number in count(1):
        place = home / str(number)
        if place.exists() and all(_holds(folder / x, _digest(place / x)) for x in names):
            break
        with suppress(FileExistsError):
            place.mkdir(parents=True)  # Of two processes, only one gets it.
            break
    for name in names:
        (place / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.move(folder / name, place / name)
    logging.getLogger("fsmp_deap").warning(
        "moved the earlier %s to %s, so that nothing is overwritten", listing(names, 3), place
    )


@contextmanager
def _draft_of(target: Path, content: bytes) -> Iterator[Path]:
    """A file beside the target whose content is safely on the disk."""
    draft = target.with_name(f"{DRAFT}{secrets.token_hex(6)}")
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        yield draft
    finally:
        with suppress(OSError):
            draft.unlink()


def _digest(path: Path) -> str | None:
    """None for anything but a file that can be read."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return None


@contextmanager
def _blaming(path: PathLike) -> Iterator[None]:
    """Let an error name the path that the user gave, and not a draft."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from None
