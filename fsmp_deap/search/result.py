"""What a search gives back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any

from fsmp_deap.errors import InputError
from fsmp_deap.search.settings import Settings
from fsmp_deap.shop.bounds import Bound
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.schedule import Schedule

if TYPE_CHECKING:
    import pandas as pd

RESULT_FORMAT = 1
HISTORY_COLUMNS = (
    "generation", "evaluations", "seconds", "e_left", "e_right", "spread", "psi", "front_size",
)  # fmt: skip
TRACE_COLUMNS = ("evaluations", "seconds", "e_left", "e_right")


@dataclass(frozen=True)
class Solution:
    """A schedule with its makespan. It is padded if the search saw one better in Eᴸ and Eᴿ."""

    schedule: Schedule = field(repr=False)
    e_left: float
    e_right: float
    feasible: bool
    padded: bool
    psi: float

    @property
    def spread(self) -> float:
        return self.e_right - self.e_left


@dataclass(frozen=True, repr=False)
class Result:
    """The outcome of `solve`.

    A scalar search has one solution, and a Pareto search its front by ascending Eᴸ. Where nothing
    met ε, the one solution is infeasible and has the smallest G seen. `status` says what ended the
    search: `evaluations`, `generations`, `time_limit`, `optimal` (proven), `complete` (an exact
    method finished, with no proof for all schedules) or `interrupted`.
    """

    instance: Instance
    settings: Settings
    solutions: tuple[Solution, ...]
    lower_bound: Bound
    evaluations: int
    seconds: float
    status: str
    # A row of HISTORY_COLUMNS per logged generation.
    _history: tuple[tuple[Any, ...], ...] = ()
    # A row of TRACE_COLUMNS whenever a feasible schedule entered the answer, for anytime curves.
    _trace: tuple[tuple[Any, ...], ...] = ()
    # The non-dominated (Eᴸ, Eᴿ) of all that was seen, feasible or not, to tell padded points.
    _seen: tuple[tuple[float, float], ...] = ()

    @property
    def feasible(self) -> bool:
        return self.solutions[0].feasible

    @property
    def best(self) -> Solution:
        """The solution with the highest Ψ under the search's δ and z bounds."""
        return max(self.solutions, key=lambda solution: solution.psi)

    @property
    def gap(self) -> Bound:
        """How far the smallest Eᴸ and Eᴿ lie above the lower bounds, as a share of them."""
        bound = self._bound_under_epsilon
        return Bound(
            _gap(min(each.e_left for each in self.solutions), bound.e_left),
            _gap(min(each.e_right for each in self.solutions), bound.e_right),
        )

    @property
    def _bound_under_epsilon(self) -> Bound:
        return self.lower_bound.under(self.settings.epsilon if self.feasible else None)

    @cached_property
    def front(self) -> "pd.DataFrame":
        """A row per solution."""
        import pandas as pd

        return pd.DataFrame([_values(solution) for solution in self.solutions])

    @cached_property
    def history(self) -> "pd.DataFrame":
        """A row per generation, with the best feasible values so far (NaN while there are none).

        For a scalar search they are those of its best schedule; for a Pareto search, each is the
        best over its front.
        """
        import pandas as pd

        frame = pd.DataFrame(list(self._history), columns=list(HISTORY_COLUMNS))
        return frame.astype(dict.fromkeys(HISTORY_COLUMNS[2:-1], float))

    def to_dict(self, logs: bool = False) -> dict[str, Any]:
        """What `solve --json` prints. With `logs`, all that `from_dict` needs to restore it."""
        document = {
            "format": RESULT_FORMAT,
            "instance": self.instance.name,
            "settings": self.settings.to_dict(),
            "status": self.status,
            "solutions": [
                _values(solution) | solution.schedule.to_dict(self.instance)
                for solution in self.solutions
            ],
            "lower_bound": self.lower_bound._asdict(),
            "gap": self.gap._asdict(),
            "evaluations": self.evaluations,
            "seconds": self.seconds,
        }
        if logs:
            for name in ("history", "trace", "seen"):
                document[name] = [list(row) for row in getattr(self, f"_{name}")]
        return document

    @classmethod
    def from_dict(cls, document: Mapping[str, Any], shop: Instance) -> "Result":
        if document.get("format") != RESULT_FORMAT:
            raise InputError(
                f"the result has format {document.get('format')!r}, and this release reads "
                f"format {RESULT_FORMAT}; upgrade fsmp-deap"
            )
        names = ("e_left", "e_right", "feasible", "padded", "psi")
        return cls(
            shop,
            Settings.from_options(document["settings"]),
            tuple(
                Solution(Schedule(each["sequences"]), *(each[name] for name in names))
                for each in document["solutions"]
            ),
            Bound(**document["lower_bound"]),
            document["evaluations"],
            document["seconds"],
            document["status"],
            *(tuple(map(tuple, document.get(name, ()))) for name in ("history", "trace", "seen")),
        )

    def __repr__(self) -> str:
        settings, best, bound, gap = self.settings, self.best, self._bound_under_epsilon, self.gap
        if not self.feasible:
            found = (
                f"No schedule met ε = {settings.epsilon:g}; "
                f"the smallest G seen is {best.spread:.6g}."
            )
        elif len(self.solutions) == 1:
            found = f"Eᴸ = {best.e_left:.6g}, Eᴿ = {best.e_right:.6g}, G = {best.spread:.6g}."
        else:
            padded = sum(solution.padded for solution in self.solutions)
            found = f"{len(self.solutions)} non-dominated schedules, {padded} of them padded."
        return (
            f"{settings.algorithm} on {self.instance.name} ({settings.encoding}, "
            f"{settings.arithmetic}, seed {settings.seed}): {self.evaluations:,} evaluations in "
            f"{self.seconds:.2f} s, status {self.status}.\n{found}\n"
            f"Gap to the lower bounds: Eᴸ {gap.e_left:.2%} above {bound.e_left:.6g}, "
            f"Eᴿ {gap.e_right:.2%} above {bound.e_right:.6g}."
        )

    def _repr_html_(self) -> str:
        summary = escape(repr(self)).replace("\n", "<br>")
        return f"<p>{summary}</p>{self.front.to_html(max_rows=20, float_format='{:.4f}'.format)}"


def _values(solution: Solution) -> dict[str, Any]:
    names = ("e_left", "e_right", "spread", "psi", "feasible", "padded")
    return {name: getattr(solution, name) for name in names}


def _gap(value: float, bound: float) -> float:
    if bound <= 0:
        return float(value > 0)  # No share of zero exists: a miss shows as 100%.
    return max(value / bound - 1, 0.0)
