"""The frames of a study's analysis, each computed when first asked for."""

from functools import cached_property

import pandas as pd

from fsmp_deap.study.comparison import comparisons, fairness, scores
from fsmp_deap.study.comparison.samples import Samples
from fsmp_deap.study.planning.plan import Plan
from fsmp_deap.study.storage.frames import Frames

TABLES = (
    "budgets", "normalisation", "scores", "best_psi", "comparisons", "ranks", "pairwise",
    "anytime", "attainment", "picks",
)  # fmt: skip


class Tables:
    def __init__(self, plan: Plan, frames: Frames) -> None:
        self.plan, self.frames = plan, frames

    @cached_property
    def samples(self) -> Samples:
        return Samples(self.plan, self.frames)

    @cached_property
    def budgets(self) -> pd.DataFrame:
        return fairness.budgets(self.samples)

    @cached_property
    def normalisation(self) -> pd.DataFrame:
        return scores.normalisation(self.samples)

    @cached_property
    def scores(self) -> pd.DataFrame:
        return scores.scores(self.samples)

    @cached_property
    def best_psi(self) -> pd.DataFrame:
        return scores.best_psi(self.samples)

    @cached_property
    def comparisons(self) -> pd.DataFrame:
        return comparisons.per_instance(self.plan, self.scores, self.best_psi)

    @cached_property
    def ranks(self) -> pd.DataFrame:
        return comparisons.ranks(self.plan, self.comparisons)

    @cached_property
    def pairwise(self) -> pd.DataFrame:
        return comparisons.pairwise(self.plan, self.comparisons)

    @cached_property
    def anytime(self) -> pd.DataFrame:
        return scores.anytime(self.samples)

    @cached_property
    def attainment(self) -> pd.DataFrame:
        return scores.attainment(self.samples)

    @cached_property
    def picks(self) -> pd.DataFrame:
        return scores.picks(self.samples)

    @cached_property
    def notes(self) -> list[str]:
        return fairness.notes(self.samples) + comparisons.notes(self.comparisons)
