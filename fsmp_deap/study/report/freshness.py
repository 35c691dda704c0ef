"""Marking a report that its study has outgrown. The page is static, so `fsmp run` does it."""

import logging
from pathlib import Path

from fsmp_deap.study.storage.files import write_text

_BANNER = (
    '<p id="outdated" style="background:#a31621;color:#fff;padding:.6rem 1rem;font-weight:700">'
    "The study has changed since this report was written, so its tables and figures are out of "
    "date. Run <code>fsmp report</code> again.</p>"
)
_LATEX_NOTE = "\\noindent\\textbf{The study has changed since these tables were written.}"


def mark_outdated(folder: Path) -> None:
    """Say so at the top of the page and of `all.tex`, if the study's folder has a report."""
    marked = _insert(folder / "report/index.html", "<body>", _BANNER)
    _insert(folder / "report/tables/all.tex", "\\begin{document}", _LATEX_NOTE)
    if marked:
        logging.getLogger("fsmp_deap").warning(
            "The study has changed since its report was written; run `fsmp report` again."
        )


def _insert(path: Path, after: str, note: str) -> bool:
    try:
        text = path.read_text(encoding="utf-8")
    except (OSError, ValueError):
        return False
    if note in text or after not in text:
        return False
    write_text(path, text.replace(after, f"{after}\n{note}", 1))
    return True
