"""The files of an output folder that hold a result whole, and `load_result`."""

import csv
import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from deap.tools import Logbook

from fsmp_deap.errors import InputError
from fsmp_deap.formats.documents import write_json
from fsmp_deap.formats.files import PathLike
from fsmp_deap.formats.instance_json import instance_from_dict, instance_to_dict
from fsmp_deap.formats.notes import at
from fsmp_deap.migrations import check_format, logs_of_history_table
from fsmp_deap.search.result import Result
from fsmp_deap.shop.instance import Instance, check_shop
from fsmp_deap.shop.objectives import OBJECTIVES
from fsmp_deap.shop.timetable import timetable

RESULT, SHOP, LOGS, HISTORY = "result.json", "shop-as-read.json", "logs.json", "history.csv"
LOGS_FORMAT = 1


def write_result(result: Result, folder: Path) -> None:
    document = result.to_dict()
    logs = {key: rows for key, rows in result.to_dict(logs=True).items() if key not in document}
    if result.logbook:
        logs["stats"] = _plain_values(list(result.logbook))
    write_json(folder / RESULT, document)
    write_json(folder / LOGS, {"format": LOGS_FORMAT, **logs})
    write_json(folder / SHOP, instance_to_dict(result.instance))


def _plain_values(records: object) -> object:
    """Users' statistics as JSON can hold them: arrays as lists, NaN as null, and others as text."""

    def plain(value: object) -> object:
        return value.tolist() if hasattr(value, "tolist") else str(value)

    return json.loads(json.dumps(records, default=plain), parse_constant=lambda _: None)


def load_result(folder: PathLike, *, shop: Instance | None = None) -> Result:
    """The result that `save` or `solve --out` wrote, with its shop and its history.

    folder: the output folder, or a file that holds what `solve --json` printed.
    shop: the shop that was searched, where the folder does not hold it.

    Of your own objectives, the values come back but not the functions.

    >>> result = load_result("out")
    >>> plot_gantt(result.instance, result.best)
    """
    path = Path(folder).expanduser()
    path = path / RESULT if path.is_dir() else path
    with _reading(path):
        document = _read_object(path)
        if "solutions" not in document:
            raise InputError("this is no result; name a folder that `save` or `solve --out` wrote")
    # The files beside a result of another name may be those of another search.
    saved = path.name == RESULT
    if shop is None:
        if not saved or not path.with_name(SHOP).exists():
            raise InputError(f"{path} does not hold its shop; give it, as in shop=fsmp.read(...)")
        with _reading(path.with_name(SHOP)):
            shop = instance_from_dict(_read_object(path.with_name(SHOP)))
    check_shop(shop)
    logs = _read_logs(path.parent) if saved else {}
    with _reading(path):
        result = Result.from_dict(logs | document, shop)
        _check_shop_fits(result)
    if isinstance(stats := logs.get("stats"), list):
        logbook = Logbook()
        logbook.extend(stats)
        return replace(result, logbook=logbook)
    return result


def _read_logs(folder: Path) -> dict[str, object]:
    if (folder / LOGS).exists():
        with _reading(folder / LOGS):
            check_format(logs := _read_object(folder / LOGS), LOGS_FORMAT)
        return logs
    if not (folder / HISTORY).exists():
        return {}
    with _reading(folder / HISTORY):
        return logs_of_history_table(folder / HISTORY)


def _read_object(path: Path) -> dict[str, object]:
    """We wrote these files, so the size limit for users' files does not apply."""
    document = json.loads(path.read_bytes())
    if not isinstance(document, dict):
        raise InputError("expected a JSON object")
    return document


def _check_shop_fits(result: Result) -> None:
    stored = result.solutions[0]
    with at(f"the result is not one of the shop {result.instance.name!r}"):
        timed = timetable(result.instance, stored.schedule, result.settings.arithmetic)
        own = {each.name for each in result.settings.own_objectives or ()}
        for name in ("e_left", "e_right", *stored.objectives):
            if name not in OBJECTIVES or name in own:
                continue
            OBJECTIVES[name].check(result.instance)
            then, now = stored.value(name), OBJECTIVES[name].value(timed)
            if not math.isclose(then, now, rel_tol=1e-4, abs_tol=1e-9 * stored.e_right):
                raise InputError(f"its first schedule has {name} {then:g}, but here {now:g}")


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    with at(str(path)):
        try:
            yield
        except InputError:
            raise
        except FileNotFoundError:
            raise InputError("there is no such file; name a folder that `save` wrote") from None
        except OSError as error:
            raise InputError(f"cannot read it: {error.strerror or error}") from None
        except (ValueError, LookupError, TypeError, RecursionError, csv.Error) as error:
            raise InputError(f"the file is damaged ({type(error).__name__}: {error})") from None
