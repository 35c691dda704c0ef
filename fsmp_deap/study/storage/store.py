"""A study's folder: its plan, its instances and one file per run."""

import errno
import json
import logging
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from filelock import FileLock, Timeout

from fsmp_deap.errors import InputError, listing
from fsmp_deap.formats.files import DRAFT, move_aside, write_bytes, write_text, writing
from fsmp_deap.formats.instance_json import instance_from_dict
from fsmp_deap.formats.notes import at
from fsmp_deap.migrations import STUDY_FORMAT, Document, check_format, lift_study
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.objectives import Objective
from fsmp_deap.study.planning.methods import Method, Trial
from fsmp_deap.study.planning.outside_fronts import OutsideFront
from fsmp_deap.study.planning.plan import Design, Plan, Run, this_release
from fsmp_deap.study.planning.shops import Shop
from fsmp_deap.study.storage.record import Record, decode

FRAME_FILES = ("runs.csv", "fronts.csv", "history.csv", "normalisation.csv")
_UNREADABLE = (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError)
RUNS, RANGES = "runs", "ranges"  # The folders of the records: of searches, and of default z ranges.

LOCK_FILE = ".fsmp-study.lock"  # Locking empties it, so it has a name that no user would give.
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)
_log = logging.getLogger("fsmp_deap")


class Store:
    """Reads and writes the folder. The plans of other releases are kept in `earlier/`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.plan_path = folder / "study.json"

    def check_ownership(self) -> None:
        """Refuse a study of a newer format, and a folder whose files would pass for a study's."""
        has_rooms = all((self.folder / name).is_dir() for name in (RUNS, "instances"))
        if self._document(self.plan_path) or has_rooms:
            return
        if taken := [x for x in (self.plan_path.name, *FRAME_FILES) if (self.folder / x).exists()]:
            raise InputError(
                f"{self.folder}: this is no study's folder, and the study would replace "
                f"{listing(taken)} in it; move that away, or choose another folder with --out"
            )

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the folder for one writer. The system frees the lock if the process dies."""
        (self.folder / RUNS).mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.folder / LOCK_FILE)
        try:
            if _has_locks(self.folder / LOCK_FILE):
                lock.acquire(timeout=0)
            else:
                _log.warning(
                    "%s: this file system cannot lock files, so a second `fsmp run` in this "
                    "folder would not be refused. Run only one at a time.",
                    self.folder,
                )
            for leftover in (self.folder / RUNS).glob(f"{DRAFT}*"):
                leftover.unlink()
            yield
        except Timeout:
            raise InputError(
                f"{self.folder}: another `fsmp run` is working in this folder; "
                "wait for it, or choose another with --out"
            ) from None
        finally:
            lock.release()

    def run_path(self, key: str, kind: str = RUNS) -> Path:
        """The file of a record, whether or not it exists."""
        return self.folder / kind / f"{key}.json"

    def read_run(self, key: str, kind: str = RUNS) -> Record | None:
        """None where the file is missing or damaged."""
        with at(str(path := self.run_path(key, kind))):
            try:
                return decode(path.read_bytes(), key)
            except (FileNotFoundError, NotADirectoryError):
                return None
            except OSError as error:
                raise InputError(f"cannot read it: {error.strerror}") from None

    def record_of(self, plan: Plan, run: Run) -> Record | None:
        """What is stored of the run and holds for its instance as it is now."""
        record = self.read_run(run.key)
        return record and record.valid_for(plan.instance(run).fingerprint)

    def write_run(self, key: str, text: str, kind: str = RUNS) -> None:
        """It takes the place of a failed run, or of itself without the replay."""
        path = self.run_path(key, kind)
        write_bytes(path, text.encode(), supersedes=lambda old: decode(old, key) is not None)

    def retire(self, paths: list[Path]) -> None:
        """Move these files aside at once, so that no frame mixes them with what replaces them."""
        move_aside(self.folder, [path.relative_to(self.folder).as_posix() for path in paths])

    def write_plan(self, plan: Plan) -> bool:
        """Whether it is new. The frames of another plan would pass for this one's, and go."""
        for shop in plan.shops.values():
            instance = shop.instance
            with suppress(*_UNREADABLE):
                if self._instance(instance.fingerprint, instance.name).unit == instance.unit:
                    continue  # The unit is no part of the fingerprint.
            write_text(self._instance_path(instance.fingerprint), shop.text)
        stored, text = self._document(self.plan_path), json.dumps(_plan_to_dict(plan))
        if stored and self.plan_path.read_text(encoding="utf-8") == text:
            return False
        if stored and stored["release"] != this_release():
            name = re.sub(r"[^\w.+-]", "-", stored["release"])
            write_bytes(self.folder / "earlier" / f"{name}.json", self.plan_path.read_bytes())
            self.plan_path.unlink()
            self.retire([path for x in FRAME_FILES if (path := self.folder / x).exists()])
        elif stored and _keys_in(stored) - {run.key for run in plan.runs}:
            self.retire([self.plan_path])  # Only it tells what the runs that drop out were.
        with writing(self.folder, "frames"):
            pass
        with writing(self.folder, "plan") as scratch:
            write_text(scratch / self.plan_path.name, text)
        return True

    def read_plan(self) -> tuple[Plan, str]:
        """The plan of the last `fsmp run`, and its release. It never loads the user's code."""
        if not self.plan_path.is_file():
            raise InputError(
                f"{self.folder}: there is no study here (no {self.plan_path.name}); "
                "name the folder that `fsmp run` wrote"
            )
        document = self._document(self.plan_path)
        try:
            if document is None:
                raise ValueError("it is damaged, or no study's")
            return self._plan(document), document["release"]
        except _UNREADABLE as error:
            raise InputError(
                f"{self.plan_path}: the study cannot be read ({error}); run its config again, "
                "which mends this and keeps the finished runs"
            ) from None

    def earlier_plans(self) -> list[Plan]:
        """The last plan that each other release ran in this folder."""
        plans = {}
        for path in [*sorted((self.folder / "earlier").glob("*.json")), self.plan_path]:
            if (document := self._document(path)) and document["release"] != this_release():
                try:
                    plans[document["release"]] = self._plan(document)
                except _UNREADABLE as error:
                    message = "%s: the runs of release %s stay, but cannot be shown: %s"
                    _log.warning(message, path, document["release"], error)
        return list(plans.values())

    def _document(self, path: Path) -> Document | None:
        """A plan in today's format. None where the file is absent, damaged or not a study's."""
        try:
            found = json.loads(path.read_bytes())
            if not {"design", "instances", "methods", "runs"} <= found.keys():
                return None
        except _UNREADABLE:
            return None
        with at(str(path)):
            check_format(found, STUDY_FORMAT)
        with suppress(*_UNREADABLE):
            if isinstance((document := lift_study(found))["release"], str) and _keys_in(document):
                return document
        return None

    def _plan(self, document: Document) -> Plan:
        design = dict(document["design"])
        design |= {key: tuple(design.get(key, ())) for key in ("objectives", "group_by")}
        own = design.get("own_objectives", [])
        design["own_objectives"] = {each["name"]: Objective(function=None, **each) for each in own}
        shops = {}
        for each in document["instances"]:
            instance = self._instance(each["fingerprint"], each["name"])
            more = each.get("best_known", {}), each.get("group", "")
            shops[each["name"]] = Shop(instance, each["options"], *more)
        methods = {each["name"]: _method(each) for each in document["methods"]}
        plan = Plan(Design(**design), shops, methods, tuple(Run(*row) for row in document["runs"]))
        for run in plan.runs:
            _check_hash(run.key)
            plan.options(run)
        return plan

    def _instance(self, fingerprint: str, name: str) -> Instance:
        _check_hash(fingerprint)
        instance = instance_from_dict(json.loads(self._instance_path(fingerprint).read_bytes()))
        if instance.fingerprint != fingerprint:
            raise ValueError(f"the stored instance {name!r} was changed")
        return replace(instance, name=name)

    def _instance_path(self, fingerprint: str) -> Path:
        return self.folder / "instances" / f"{fingerprint[:20]}.json"


def _keys_in(document: Document) -> set[str]:
    return {Run(*row).key for row in document["runs"]}


def _check_hash(text: str) -> None:
    if not re.fullmatch("[0-9a-f]+", text):
        raise ValueError(f"{text!r} is no key")


def _has_locks(path: Path) -> bool:
    """Some network file systems have none. `filelock` then fails, or leaves a marker behind."""
    if sys.platform == "win32":
        return True
    import fcntl

    with path.open("ab") as file:
        try:
            fcntl.flock(file.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in _NO_LOCKS
    return True


def _plan_to_dict(plan: Plan) -> Document:
    """The document in `study.json`. It names the user's code, and never holds it."""
    design = plan.design._asdict()
    own = [
        {"name": each.name, "label": each.label, "maximise": each.maximise}
        for each in design.pop("own_objectives").values()
    ]
    return {
        "format": STUDY_FORMAT,
        "release": this_release(),
        "design": design | _present(own_objectives=own),
        "instances": [
            {"name": name, "fingerprint": shop.instance.fingerprint, "options": shop.options}
            | _present(best_known=shop.best_known, group=shop.group)
            for name, shop in plan.shops.items()
        ],
        "methods": [
            {"name": name, "sweep": each.sweep, "toolbox": each.toolbox}
            | _present(release=each.release, formerly=each.formerly)
            | _present(trial=each.trial and each.trial._asdict())
            | _present(fronts=[front._asdict() for front in each.fronts])
            for name, each in plan.methods.items()
        ],
        "runs": plan.runs,
    }


def _method(entry: Document) -> Method:
    trial = Trial(**entry["trial"]) if "trial" in entry else None
    fronts = tuple(OutsideFront(**front) for front in entry.get("fronts", []))
    named: Document = {key: entry.get(key) for key in ("toolbox", "release", "formerly")}
    return Method(entry["name"], tuple(entry["sweep"]), trial=trial, fronts=fronts, **named)


def _present(**entries: object) -> Document:
    return {name: value for name, value in entries.items() if value}
