"""A heat store: a buffer tank, which each start of a heating unit cools and each stop warms (Jafari, eqs. 27 to 32)."""

from typing import Any

import numpy as np
from pydantic import Field

from cosim.plugin import HEAT, Array, Block, Expression, Plan, fields
from cosim.toolkit import TIE_BREAK_PRICE
from simulators.generator.fired import Heater
from simulators.store import CEILING, Store, StoreParameters


class HeatStoreParameters(StoreParameters):
    """A store of heat. `self_discharge` is its standing loss, and the powers are its rate limits."""

    structural = (*StoreParameters.structural, "start_loss", "stop_gain")

    start_loss: fields.Energy = Field(0.0, description="Heat that it loses whenever a CHP unit or a boiler starts.")
    stop_gain: fields.Energy = Field(0.0, description="Heat that it gains whenever one stops, as far as it has room.")

    @property
    def has_target(self) -> bool:
        """A start can cool it below empty, and then it has to be warmed."""
        return super().has_target or bool(np.any(self.start_loss))


class HeatStore(Store[HeatStoreParameters]):
    Parameters = HeatStoreParameters

    def setup(self) -> None:
        self.carrier, self.rank = HEAT, 1
        super().setup()
        self.switches_seen = self.keep("switches_seen", 0.0, (2,))

    def heaters(self, p: HeatStoreParameters) -> list[Heater[Any]]:
        """The assets whose starts and stops matter."""
        matter = np.any(p.start_loss + p.stop_gain)
        return [asset for asset in self.site.assets.values() if matter and isinstance(asset, Heater)]

    def prepare(self, block: Block) -> None:
        super().prepare(block)
        self._heaters = self.heaters(self.params)

    def advance(self, k: int) -> None:
        super().advance(k)
        if self._heaters:
            p, switches = self.params, sum(heater.switches() for heater in self._heaters)
            starts, stops = switches - self.switches_seen
            self.switches_seen[:] = switches
            change_kwh = (stops * p.stop_gain - starts * p.start_loss) * (p.capacity_kwh > 0)
            self.energy_kwh += np.minimum(change_kwh, np.maximum(self.table[CEILING] - self.energy_kwh, 0.0))
            self.trace["soc"][k] = self.soc()

    def planned_energy_kwh(
        self, plan: Plan[HeatStoreParameters], reached_kwh: Expression, floor_kwh: Array, ceiling_kwh: Array
    ) -> Expression:
        p = plan.params
        switches = [each for heater in self.heaters(p) for each in heater.planned_switches(plan.others[heater.name])]
        if not switches or not np.any(p.capacity_kwh):
            return reached_kwh
        # Starts and stops act at a step's end, so what flows during it must respect the limits without them.
        plan.at_least(reached_kwh, floor_kwh)
        plan.at_most(reached_kwh, ceiling_kwh)
        gained_kwh, lacking_kwh = plan.variable(), plan.variable()
        starts, stops = (sum(each[1:], each[0]) for each in zip(*switches, strict=True))
        plan.at_most(gained_kwh, stops * p.stop_gain)
        plan.cost(gained_kwh * -TIE_BREAK_PRICE)
        plan.at_most(lacking_kwh, starts * p.start_loss)
        plan.avoid(lacking_kwh)
        return reached_kwh + gained_kwh - starts * p.start_loss + lacking_kwh
