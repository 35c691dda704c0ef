"""A fuzzy shop as crisp shops, one per band of α and side, that share their machines' sequences."""

from fsmp_deap.search.cp_sat.engine import Engine, Reader, cp_model
from fsmp_deap.search.cp_sat.loads import whole_bound
from fsmp_deap.search.cp_sat.operations import Operations
from fsmp_deap.search.cp_sat.ticks import bands_in_ticks
from fsmp_deap.search.cp_sat.tours import DEPOT, Tours
from fsmp_deap.shop.instance import Instance
from fsmp_deap.shop.precedence import Sequences


class BandModel:
    """`left` and `right` sum the bands' makespans per side: Eᴸ and Eᴿ, `scale` times over.

    With `tight`, each start equals the later of its two predecessors' ends. Without it the solver
    may insert idle time, which is faster to solve but would fake a small G. `makespan` is the Eᴿ
    of some schedule.
    """

    def __init__(
        self, shop: Instance, bands: int, makespan: float, engine: Engine, *, tight: bool = False
    ) -> None:
        self.model = cp_model().CpModel()
        shops, scale = bands_in_ticks(shop, bands, makespan)
        self._tours = [Tours(self.model, stage, engine) for stage in shop.stages]
        makespans, horizons = [], []
        for ticks in shops:
            operations = Operations(self.model, ticks, [t.assignment for t in self._tours], engine)
            self._follow(operations, ticks, tight)
            self.model.add(operations.makespan >= whole_bound(ticks))
            makespans.append(operations.makespan)
            horizons.append(operations.horizon)
        self.scale, self.horizon = scale * bands, max(horizons) * bands
        self.left, self.right = sum(makespans[:bands]), sum(makespans[bands:])

    def _follow(self, operations: Operations, ticks: Instance, tight: bool) -> None:
        """Tie one band's starts to the sequences."""
        model = self.model
        for stage, tours, by_job in zip(
            ticks.stages, self._tours, operations.by_stage, strict=True
        ):
            free = {job: operations.new_time() for job in by_job if tight}
            for machine, first, then, literal in tours.successions():
                left = int(stage.available[machine, 0]) if first == DEPOT else by_job[first].leaves
                rule = free[then] == left if tight else by_job[then].begins >= left
                model.add(rule).only_enforce_if(literal)
            for job in free:
                model.add_max_equality(by_job[job].begins, [by_job[job].ready, free[job]])

    def hint(self, sequences: Sequences) -> None:
        self.model.clear_hints()
        for tours, of_stage in zip(self._tours, sequences, strict=True):
            tours.hint(of_stage)

    def forbid(self, value: Reader) -> None:
        """Rule out a solution's sequences."""
        self.model.add_bool_or([~arc for tours in self._tours for arc in tours.used_arcs(value)])

    def read(self, value: Reader) -> Sequences:
        return [tours.read(value) for tours in self._tours]
