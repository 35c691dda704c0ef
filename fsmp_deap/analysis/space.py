"""The objectives in which points are compared: which they are, and which way is better."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fsmp_deap.errors import InputError
from fsmp_deap.search.psi import TOLERANCE
from fsmp_deap.shop.objectives import OBJECTIVES, PAPER_OBJECTIVES, Objective


@dataclass(frozen=True)
class ObjectiveSpace:
    """What the columns of an array of points mean. Points always hold the true values."""

    objectives: tuple[Objective, ...]

    @classmethod
    def of(cls, objectives: "Iterable[Objective | str] | ObjectiveSpace") -> "ObjectiveSpace":
        """The space in which these objectives decide dominance.

        Beside Eᴸ and G, Eᴿ is left out: as their sum, it changes no dominance.
        """
        if isinstance(objectives, ObjectiveSpace):
            return objectives
        chosen = [definition(each) for each in objectives]
        names = [each.name for each in chosen]
        if not names or len(set(names)) < len(names):
            raise InputError(f"name one or more objectives, each once, not {names}")
        if set(PAPER_OBJECTIVES) <= set(names):
            del chosen[names.index("e_right")]
        return cls(tuple(chosen))

    def __len__(self) -> int:
        return len(self.objectives)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(each.name for each in self.objectives)

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(each.label for each in self.objectives)

    @property
    def maximise(self) -> tuple[bool, ...]:
        return tuple(each.maximise for each in self.objectives)

    def pairs(self) -> dict[tuple[int, int], "ObjectiveSpace"]:
        """The plane of each two objectives, by their columns."""
        return {
            (one, other): ObjectiveSpace((self.objectives[one], self.objectives[other]))
            for one, other in combinations(range(len(self)), 2)
        }

    def points(self, values: pd.DataFrame | ArrayLike) -> np.ndarray:
        """A row per point and a column per objective. A frame's columns go by their names."""
        if isinstance(values, pd.DataFrame):
            return values[list(self.names)].to_numpy(dtype=float)
        points = np.asarray(values, dtype=float)
        if not points.size:
            return np.empty((0, len(self)))
        if points.shape[1:] != (len(self),):
            raise ValueError(f"points in {self.names} cannot have the shape {points.shape}")
        return points

    def costs(self, values: pd.DataFrame | ArrayLike) -> np.ndarray:
        """The points with the maximised objectives negated. A second call undoes the first."""
        return self.points(values) * np.where(self.maximise, -1, 1)

    def rounding(self, points: np.ndarray) -> np.ndarray:
        """For each value, the largest difference that may be due to rounding alone."""
        sizes = np.abs(points)
        # G is a difference of Eᴿ and Eᴸ, and so no more precise than they are.
        if of_makespan := [i for i, name in enumerate(self.names) if name in PAPER_OBJECTIVES]:
            sizes[:, of_makespan] = sizes[:, of_makespan].max(axis=1, keepdims=True)
        # Nor is a tardiness near zero. Of a user's objective we know no unit, so it has no floor.
        floors = [float(name in OBJECTIVES) for name in self.names]
        return TOLERANCE * np.maximum(sizes, floors)


def definition(objective: Objective | str) -> Objective:
    """The objective of this name. One that is not built in is minimised."""
    if isinstance(objective, Objective):
        return objective
    if not isinstance(objective, str):
        raise InputError(f"an objective is a name or an Objective, not {objective!r}")
    return OBJECTIVES.get(objective) or Objective(objective, None)


MAKESPAN_PLANE = ObjectiveSpace.of(["e_left", "e_right"])  # The space of functions not given one.
