"""The frames of a study's analysis, each computed when first asked for."""

from dataclasses import replace
from functools import cached_property

import pandas as pd

from fsmp_deap.shop.objectives import PAPER_OBJECTIVES
from fsmp_deap.study.comparison import (
    calibration,
    comparisons,
    fairness,
    known,
    methods,
    objectives,
    preferences,
    scores,
)
from fsmp_deap.study.comparison.samples import Samples
from fsmp_deap.study.planning.plan import Plan
from fsmp_deap.study.storage.frames import Frames

TABLES = (
    "settings", "budgets", "normalisation", "scores", "objectives", "deviations", "coverage",
    "best_psi", "comparisons", "ranks", "pairwise", "anytime", "attainment", "picks", "effects",
    "anova",
)  # fmt: skip
_ENDS = PAPER_OBJECTIVES[:2]


class Tables:
    def __init__(self, plan: Plan, frames: Frames) -> None:
        self.plan, self.frames = plan, frames

    @cached_property
    def samples(self) -> Samples:
        return Samples(self.plan, self.frames)

    @cached_property
    def settings(self) -> pd.DataFrame:
        return methods.settings(self.samples)

    @cached_property
    def budgets(self) -> pd.DataFrame:
        return methods.budgets(self.samples)

    @cached_property
    def normalisation(self) -> pd.DataFrame:
        return scores.normalisation(self.samples)

    @cached_property
    def scores(self) -> pd.DataFrame:
        return scores.scores(self.samples)

    @cached_property
    def deviations(self) -> pd.DataFrame:
        return objectives.deviations(self.samples, self.scores)

    @cached_property
    def objectives(self) -> pd.DataFrame:
        return objectives.summary(self.samples, self.deviations)

    @cached_property
    def coverage(self) -> pd.DataFrame:
        return scores.coverage(self.samples)

    @cached_property
    def best_psi(self) -> pd.DataFrame:
        return preferences.best_psi(self.samples)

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
        return preferences.picks(self.samples)

    @property
    def effects(self) -> pd.DataFrame:
        return self._calibration.effects

    @property
    def anova(self) -> pd.DataFrame:
        return self._calibration.anova

    @cached_property
    def notes(self) -> list[str]:
        return [
            *fairness.notes(self.samples),
            *self._padding_notes(),
            *known.notes(self.samples.known),
            *objectives.notes(self.deviations),
            *self._calibration.notes,
            *comparisons.notes(self.comparisons),
        ]

    @cached_property
    def _calibration(self) -> calibration.Calibration:
        return calibration.calibrate(self.samples, self.scores, self.deviations)

    def _padding_notes(self) -> list[str]:
        """Score the same runs without G, which is what rewards a padded point."""
        design = self.plan.design
        if "spread" not in design.objectives or not self.scores["padded"].any():
            return []
        if any(name not in sample.offered for sample in self.samples.all for name in _ENDS):
            return []
        plan = replace(self.plan, design=design._replace(objectives=_ENDS))
        without = comparisons.per_instance(plan, Tables(plan, self.frames).scores, pd.DataFrame())
        return comparisons.padding_notes(self.comparisons, without, design.baseline)
