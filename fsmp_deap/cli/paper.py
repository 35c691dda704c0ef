"""The paper's tables on the terminal."""

from typing import TYPE_CHECKING

from fsmp_deap.cli.common import print_table

if TYPE_CHECKING:
    from fsmp_deap.study.study import Study

_TITLES = {2: "Table 2: δ varies", 3: "Table 3: ε varies"}


def print_paper_tables(study: "Study") -> None:
    from fsmp_deap.study.comparison.paper import PUBLISHED, Comparison

    comparison = Comparison(study)
    if not comparison.runs:
        return
    tables = comparison.tables()
    records = tables.astype(object).where(tables.notna(), None).to_dict("records")
    for number, title in _TITLES.items():
        rows = [_row(row, row["source"] == PUBLISHED) for row in records if row["table"] == number]
        print_table(["δ", "ε", "source", "Eᴸ", "Eᴿ", "G", "Ψ", "hits"], rows, title)
        print()
    print("Each row is the best of its seeds. Hits are the seeds as good as the spt optimum.")
    print("Every Ψ is computed under this study's z bounds, since the paper gives none.\n")


def _row(row: dict[str, object], first: bool) -> list[object]:
    return [
        *(f"{row[name]:g}" if first else "" for name in ("delta", "epsilon")),
        *(row[name] for name in ("source", "e_left", "e_right", "spread")),
        "infeasible" if row["psi"] is None else f"{row['psi']:.4f}",
        "" if row["hits"] is None else f"{row['hits']}/{row['runs']}",
    ]
