"""A study's folder: its plan, its instances and one file per run."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from fsmp_deap.errors import InputError, listing
from fsmp_deap.formats.documents import check_format
from fsmp_deap.formats.instance_json import instance_from_dict, instance_to_dict
from fsmp_deap.formats.notes import at
from fsmp_deap.shop.instance import Instance
from fsmp_deap.study.planning.plan import Plan, Run
from fsmp_deap.study.storage.files import PARTIAL, write_text, writing
from fsmp_deap.study.storage.lock import LOCK_FILE, locked
from fsmp_deap.study.storage.plan_file import STUDY_FORMAT, plan_from_dict, plan_to_dict
from fsmp_deap.study.storage.record import Document, Record, decode

FRAME_FILES = ("runs", "fronts", "history", "normalisation")


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.plan_path = folder / "study.json"

    def check_ownership(self) -> None:
        """Refuse a folder in which the study would overwrite files that it did not write."""
        self._replaceable_plan()
        if self.plan_path.exists() or (self.folder / LOCK_FILE).exists():
            return
        if taken := [path.name for path in self._frame_paths() if path.exists()]:
            raise InputError(
                f"{self.folder}: this is no study's folder, and the study would overwrite "
                f"{listing(taken)} in it; move that away, or choose another folder with --out"
            )

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the folder for one writer."""
        with writing(self.folder):
            for name in ("runs", "instances"):
                (self.folder / name).mkdir(parents=True, exist_ok=True)
        with locked(self.folder):
            for leftover in (self.folder / "runs").glob(f"*{PARTIAL}"):
                leftover.unlink()
            yield

    def has_run(self, key: str) -> bool:
        return self._run_path(key).exists()

    def read_run(self, key: str) -> Record | None:
        """None where the file is missing or damaged."""
        path = self._run_path(key)
        with at(str(path)):
            try:
                return decode(path.read_bytes(), key)
            except FileNotFoundError:
                return None
            except OSError as error:
                raise InputError(f"cannot read it: {error.strerror}") from None

    def record_of(self, plan: Plan, run: Run) -> Record | None:
        """What is stored of the run and holds for its instance as it is now."""
        record = self.read_run(run.key)
        return record and record.valid_for(plan.instance(run).fingerprint)

    def write_run(self, key: str, text: str) -> None:
        write_text(self._run_path(key), text)

    def write_plan(self, plan: Plan) -> bool:
        """Whether it is new. The frames of another plan would pass for this one's, and go."""
        stored = self._replaceable_plan()
        for instance in (shop.instance for shop in plan.shops.values()):
            path = self._instance_path(instance.fingerprint)
            write_text(path, json.dumps(instance_to_dict(instance)))
        if (text := json.dumps(plan_to_dict(plan))).encode() == stored:
            return False
        with writing(self.folder):
            for path in self._frame_paths() if stored is not None else ():
                path.unlink(missing_ok=True)
        write_text(self.plan_path, text)
        return True

    def read_plan(self) -> Plan:
        """The plan of the last `fsmp run`. It names the user's code, and never loads it."""
        if not self.plan_path.is_file():
            raise InputError(
                f"{self.folder}: there is no study here (no {self.plan_path.name}); "
                "name the folder that `fsmp run` wrote"
            )
        with at(str(self.plan_path)):
            try:
                return self._plan(json.loads(self.plan_path.read_bytes()))
            except InputError:
                raise
            except (
                OSError,
                ValueError,
                LookupError,
                TypeError,
                AttributeError,
                RecursionError,
            ) as error:
                raise InputError(
                    f"the study cannot be read ({error}); run its config again, which mends "
                    "this and keeps the finished runs"
                ) from None

    def _plan(self, document: Document) -> Plan:
        plan = plan_from_dict(document, self._instance)
        for run in plan.runs:
            _check_hash(run.key)
            plan.options(run)
        return plan

    def _replaceable_plan(self) -> bytes | None:
        try:
            found = json.loads(content := self.plan_path.read_bytes())
        except (OSError, ValueError, RecursionError):
            return None  # Absent, or damaged and about to be mended.
        with at(str(self.plan_path)):
            if isinstance(found, dict):
                check_format(found, STUDY_FORMAT)
            if not isinstance(found, dict) or "design" not in found:
                raise InputError("this file is not a study's; choose another folder with --out")
        return content

    def _instance(self, fingerprint: str, name: str) -> Instance:
        _check_hash(fingerprint)
        instance = instance_from_dict(json.loads(self._instance_path(fingerprint).read_bytes()))
        if instance.fingerprint != fingerprint:
            raise ValueError(f"the stored instance {name!r} was changed")
        return replace(instance, name=name)

    def _frame_paths(self) -> list[Path]:
        return [self.folder / f"{name}.csv" for name in FRAME_FILES]

    def _run_path(self, key: str) -> Path:
        return self.folder / "runs" / f"{key}.json"

    def _instance_path(self, fingerprint: str) -> Path:
        return self.folder / "instances" / f"{fingerprint[:20]}.json"


def _check_hash(text: str) -> None:
    if not re.fullmatch("[0-9a-f]+", text):
        raise ValueError(f"{text!r} is no key")
