"""A battery: a store of electricity, which may be tied to one source."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from cosim.plugin import NEGLIGIBLE_KW, Band, Block, InputError, Parameters, Plan, Quantity, Role, fields, units
from cosim.toolkit import context, unknown
from simulators.store import Store, StoreParameters


class UseCost(Parameters):
    per_hour: fields.HourlyCost = Field(0.0, description="While any power flows this way.")
    per_kwh: fields.EnergyPrice = Field(0.0, description="On the energy at the bus.")


class BatteryParameters(StoreParameters):
    """A battery. It charges or discharges, never both at once. Power limits apply at the bus."""

    structural = (*StoreParameters.structural, "source")

    capacity: fields.Energy = Field(0.0, description="Between 0 and 100 % state of charge. Or give `charge_capacity`.")
    voltage: fields.Voltage = Field(0.0, description="Nominal; turns ampere-hours and amperes into energy and power.")
    charge_capacity: Annotated[float, Quantity(units.CHARGE, low=0)] = Field(0.0, description="In place of `capacity`.")
    charge_current: fields.Current | None = Field(None, description="In place of `charge_power`.")
    discharge_current: fields.Current | None = Field(None, description="In place of `discharge_power`.")
    wear_cost: fields.EnergyPrice = Field(0.0, description="Per kWh delivered.")
    charge_cost: UseCost = Field(UseCost(), description="Of charging.")
    discharge_cost: UseCost = Field(UseCost(), description="Of discharging; adds to `wear_cost`.")
    source: fields.Text | None = Field(None, description="A renewable source's name: it charges from that alone.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for pair in (
            ("capacity", "charge_capacity"),
            ("charge_power", "charge_current"),
            ("discharge_power", "discharge_current"),
        ):
            if len(self.given(*pair)) == 2:
                raise ValueError(f"give {pair[0]} or {pair[1]}, not both")
        if not self.given("capacity", "charge_capacity"):
            self.require("a battery", "capacity")
        if electrical := self.given("charge_capacity", "charge_current", "discharge_current"):
            self.require(electrical[0], "voltage")
        if self.source is not None and self.source not in context().asset_names:
            raise ValueError(f"source: {unknown('asset', self.source, context().asset_names)}")
        return self

    @property
    def capacity_kwh(self) -> Any:
        return self.count * (self.capacity + self.charge_capacity * self.voltage / 1000)

    @property
    def unit_limits_kw(self) -> tuple[Any, Any]:
        return (
            self.charge_power if self.charge_current is None else self.charge_current * self.voltage / 1000,
            self.discharge_power if self.discharge_current is None else self.discharge_current * self.voltage / 1000,
        )

    @property
    def prices(self) -> tuple[Any, Any]:
        return self.charge_cost.per_kwh, self.discharge_cost.per_kwh + self.wear_cost


class Battery(Store[BatteryParameters]):
    Parameters = BatteryParameters

    def __new__(cls, name: str, script: Any, site: Any) -> "Battery":
        """A tie takes more steps in each tick, for which a plain battery should not pay."""
        return super().__new__(TiedBattery if cls is Battery and script.at(site.clock.start_s).source else cls)

    def account(self, block: Block) -> None:
        p, rates = self.params, []
        for sign, per_kwh, cost in zip((-1, 1), p.prices, (p.charge_cost, p.discharge_cost), strict=True):
            if np.count_nonzero(per_kwh + cost.per_hour):
                power_kw = np.maximum(sign * self.trace["power"], 0.0)
                rates.append(power_kw * per_kwh + (power_kw > NEGLIGIBLE_KW) * cost.per_hour)
        if rates:
            self.add(self.costs["running"], sum(rates))

    def contribute(self, plan: Plan[BatteryParameters]) -> None:
        super().contribute(plan)
        for flow in plan.flows:
            per_hour = (plan.params.charge_cost if flow.band.draws else plan.params.discharge_cost).per_hour
            if np.count_nonzero(per_hour):
                flowing = plan.binary()
                plan.at_most(flow.power_kw, flowing * flow.high_kw)
                plan.cost(flowing * (plan.hours * per_hour))


class TiedBattery(Battery):
    """It never draws more than its source delivers (Jafari, eq. 47). The source stays an asset of its own."""

    source: Band

    def setup(self) -> None:
        super().setup()
        self.rank = 1
        self.draws = [band for band in reversed(self.bands) if band.draws]

    def source_band(self) -> Band:
        """The source may come later in the scenario, so it cannot be looked up in `setup`."""
        name, assets = str(self.params.source), self.site.assets
        bands = [band for band in assets[name].bands if band.role is Role.RENEWABLE and band.carrier == self.carrier]
        if len(bands) != 1:
            raise InputError(f'assets.{self.name}.source: "{name}" is not a renewable source, such as pv or wind')
        if sum(isinstance(each, TiedBattery) and each.params.source == name for each in assets.values()) > 1:
            raise InputError(f'assets.{self.name}.source: "{name}" has another battery; expected one, with a `count`')
        return bands[0]

    def prepare(self, block: Block) -> None:
        super().prepare(block)
        self.source = self.source_band()

    def couple(self, k: int) -> None:
        """Keep the source from being curtailed below what the battery may draw, within their set-points."""
        asked_kw = np.fmax(-sum(band.wanted[k] for band in self.draws), self.source.wanted[k])
        left_kw = reserved_kw = np.fmin(-sum(band.low[k] for band in self.draws), np.maximum(asked_kw, 0.0))
        self.source.low[k] = np.minimum(reserved_kw, self.source.high[k])
        for band in self.draws:
            band.low[k] = np.maximum(band.low[k], -left_kw)
            left_kw = left_kw + band.low[k]

    def contribute(self, plan: Plan[BatteryParameters]) -> None:
        super().contribute(plan)
        source = self.source_band()
        charge_kw = next(flow.power_kw for flow in plan.flows if flow.band is self.charge)
        plan.at_most(charge_kw, next(flow.power_kw for flow in plan.others[source.owner].flows if flow.band is source))
