"""Writing the report's folder."""

import re
from base64 import b64encode
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from fsmp_deap.analysis.indicators import INDICATORS
from fsmp_deap.errors import InputError
from fsmp_deap.formats.safe_text import write_csv, write_frame
from fsmp_deap.plots.style import save
from fsmp_deap.study.comparison.tables import TABLES, Tables
from fsmp_deap.study.report import figures, latex, layout
from fsmp_deap.study.storage.files import write_text, writing

MOST_DRAWN = 24  # Instances with figures. The frames cover them all.
MOST_ROWS = 1000  # Of one table on the page. Its files have them all.

_OWN_FIGURE = re.compile(r"(ranks|effects|\d+-.*-(attainment|anytime|differences))\.(png|pdf)")


def write_report(tables: Tables, folder: Path) -> Path:
    if not tables.samples.all:
        raise InputError(
            f"{folder.parent}: no method has finished a seed, so there is nothing to report; "
            "run the study first, and see runs.csv for any failures"
        )
    sections = {
        "Budgets": [layout.budgets(tables), layout.failures(tables)],
        "Fronts": [
            *(layout.indicator(tables, name) for name in INDICATORS),
            layout.effect_sizes(tables),
            layout.padding(tables),
        ],
        "Best Ψ": [layout.best_psi(tables), layout.picks(tables)],
        "Across instances": [
            layout.ranks(tables),
            *(layout.pairwise(tables, name) for name in INDICATORS),
        ],
        "Scales": [layout.normalisation(tables)],
    }
    with writing(folder):
        _prepare(folder)
        for name in TABLES:
            write_frame(folder / "frames" / f"{name}.csv", getattr(tables, name))
        _write_tables([table for each in sections.values() for table in each], folder / "tables")
        overview = _saved(figures.across_instances(tables), folder / "figures", "")
        drawn = {
            name: _saved(figures.on_instance(tables, name), folder / "figures", _stem(number, name))
            for number, name in enumerate(list(tables.samples.by_instance)[:MOST_DRAWN], start=1)
        }
    environment = Environment(
        loader=PackageLoader(__package__, "."), autoescape=True, undefined=StrictUndefined
    )
    page = environment.get_template("page.html.j2").render(
        plan=tables.plan,
        samples=tables.samples,
        notes=tables.notes,
        versions=sorted(set(tables.frames.runs["versions"]) - {""}),
        sections=sections,
        overview=overview,
        drawn=drawn,
        most_rows=MOST_ROWS,
    )
    write_text(folder / "index.html", page)
    return folder / "index.html"


def _prepare(folder: Path) -> None:
    for name in ("frames", "tables", "figures"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    # An earlier report's figure of an instance that has since been dropped would mislead.
    for path in (folder / "figures").iterdir():
        if _OWN_FIGURE.fullmatch(path.name):
            path.unlink()


def _write_tables(tables: list[layout.Table], folder: Path) -> None:
    sources = {}
    for table in tables:
        as_csv, as_latex = folder / f"{table.name}.csv", folder / f"{table.name}.tex"
        if table.rows:
            rows = ([f"{cell.text} {cell.mark}".strip() for cell in row] for row in table.rows)
            write_csv(as_csv, table.header, rows)
            sources[as_latex.name] = latex.table_source(table)
            write_text(as_latex, sources[as_latex.name])
        else:
            as_csv.unlink(missing_ok=True)
            as_latex.unlink(missing_ok=True)
    write_text(folder / "all.tex", latex.document_source(sources))


def _saved(drawings: Iterable[figures.Drawing], folder: Path, stem: str) -> list[dict[str, Any]]:
    saved = []
    for name, caption, figure in drawings:
        width = round(100 * figure.get_figwidth())
        png, _ = save(figure, folder / f"{stem}{name}")
        data = b64encode(png.read_bytes()).decode()
        saved.append({"caption": caption, "file": png.stem, "data": data, "width": width})
    return saved


def _stem(number: int, instance: str) -> str:
    """The start of a file name that every system and \\includegraphics take."""
    return f"{number:02}-{re.sub(r'[^A-Za-z0-9]+', '-', instance).strip('-')[:40] or 'shop'}-"
