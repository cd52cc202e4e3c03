"""What a battery and a heat store have in common: one reservoir of energy, with losses in, out and over time."""

from functools import partial
from typing import Any, Self, TypeVar

import numpy as np
from pydantic import Field, model_validator

from cosim.plugin import (
    ELECTRICITY,
    Array,
    Asset,
    AssetParameters,
    Band,
    Block,
    Expression,
    Log,
    Plan,
    Role,
    Span,
    compiled,
    fields,
)
from cosim.toolkit import HOUR_S, TIE_BREAK_PRICE, Ageing

KEPT, STORED, DRAINED, FLOOR, CEILING, FULL = range(6)
"""The rows of a store's table: its `step_factors`, then the energies at `min_soc`, `max_soc` and 100 %."""


class StoreParameters(AssetParameters):
    structural = (*AssetParameters.structural, "initial_soc", "final_soc")

    count: fields.Count = Field(1, description="Identical units. Capacity and limits are those of each.")
    capacity: fields.Energy = Field(description="Between 0 and 100 % state of charge.")
    charge_power: fields.Power = Field(np.inf, description="The most that it draws.")
    discharge_power: fields.Power = Field(np.inf, description="The most that it delivers.")
    charge_efficiency: fields.Efficiency = Field(1.0, description="From the bus into the store.")
    discharge_efficiency: fields.Efficiency = Field(1.0, description="From the store to the bus.")
    self_discharge: fields.Rate = Field(0.0, description="A continuous loss; it alone can go below `min_soc`.")
    min_soc: fields.Share = Field(0.0, description="It is not discharged below this.")
    max_soc: fields.Share = Field(1.0, description="It is not charged above this.")
    initial_soc: fields.Share | None = Field(None, description="Default: `min_soc`, so that it brings no free energy.")
    final_soc: fields.Share | None = Field(None, description="The least at the run's end, as far as supply allows.")
    ageing: Ageing = Field(0.0, description="The share of its usable energy lost a year, until `economics.lifetime`.")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min_soc > self.max_soc:
            raise ValueError("min_soc is above max_soc")
        if (self.final_soc or 0) > self.max_soc:
            raise ValueError("final_soc is above max_soc")
        return self

    @property
    def capacity_kwh(self) -> Any:
        """Of all units."""
        return self.count * self.capacity

    @property
    def unit_limits_kw(self) -> tuple[Any, Any]:
        return self.charge_power, self.discharge_power

    @property
    def prices(self) -> tuple[Any, Any]:
        """What a kWh drawn and a kWh delivered cost, apart from `running_cost`."""
        return 0.0, 0.0

    @property
    def has_target(self) -> bool:
        """Whether it may have to charge from any source."""
        return self.final_soc is not None

    def limits_kw(self, working: Array) -> tuple[Array, Array]:
        """Charging and discharging, with so many units working."""
        charge, discharge = self.unit_limits_kw
        return np.where(working > 0, charge, 0.0) * working, np.where(working > 0, discharge, 0.0) * working

    def step_factors(self, hours: float | Array) -> tuple[Array, Array, Array]:
        """E' = kept E + stored charge - drained discharge, the exact solution of dE/dt = -rate E + steady power."""
        decay = np.atleast_1d(self.self_discharge * hours)
        lasting_h = hours * np.where(decay > 0, -np.expm1(-decay) / np.maximum(decay, 1e-300), 1.0)
        return np.exp(-decay), lasting_h * self.charge_efficiency, lasting_h / self.discharge_efficiency


@compiled
def _offer(
    low: Array, high: Array, charge_kw: Array, discharge_kw: Array, energy_kwh: Array, store: Array, k: int
) -> None:
    kept, stored, drained = store[KEPT], store[STORED], store[DRAINED]
    floor_kwh, ceiling_kwh = store[FLOOR], store[CEILING]
    most_in_kw, most_out_kw = charge_kw[min(k, len(charge_kw) - 1)], discharge_kw[min(k, len(discharge_kw) - 1)]
    for m in range(len(energy_kwh)):
        left_kwh = kept[m] * energy_kwh[m]
        low[k, m] = -min(most_in_kw[m], max(ceiling_kwh[m] - left_kwh, 0.0) / stored[m])
        high[k, m] = min(most_out_kw[m], max(left_kwh - floor_kwh[m], 0.0) / drained[m])


@compiled
def _advance(power_kw: Array, drawn_kw: Array, energy_kwh: Array, soc: Array, store: Array, k: int) -> None:
    kept, stored, drained, full_kwh = store[KEPT], store[STORED], store[DRAINED], store[FULL]
    for m in range(len(energy_kwh)):
        net_kw = power_kw[k, m] + drawn_kw[k, m]
        left_kwh = kept[m] * energy_kwh[m]
        energy_kwh[m] = max(left_kwh - net_kw * (drained[m] if net_kw > 0 else stored[m]), min(left_kwh, 0.0))
        soc[k, m] = energy_kwh[m] / full_kwh[m]


P = TypeVar("P", bound=StoreParameters)


class Store(Asset[P]):
    source: Band | None = None
    """If set, it charges no faster than this band offers."""

    def setup(self) -> None:
        p = self.params
        self.discharge, self.charge = self.supply(Role.STORAGE), self.draw(Role.STORAGE)
        # What it must charge now to reach the final state of charge is a demand, which generators serve too.
        self.urgent = self.draw(Role.DEFERRABLE) if p.has_target else None
        self.initial_kwh = self.each(p.capacity_kwh * (p.min_soc if p.initial_soc is None else p.initial_soc))
        self.energy_kwh = self.keep("energy_kwh", self.initial_kwh)
        self.logs["soc"] = Log("1", at_end=True)
        self.table = np.zeros((6, self.size))
        self.table[FULL] = np.maximum(p.capacity_kwh, 1e-300)
        self.charge.fullness = self.soc

    def soc(self) -> Array:
        return np.asarray(self.energy_kwh / self.table[FULL])

    def ceiling_kwh(self, p: P, span: Span) -> Any:
        """Ageing lowers the ceiling, so no stored energy vanishes. `soc` stays a share of the capacity when new."""
        return (p.max_soc - (p.max_soc - p.min_soc) * (1 - self.health(p.ageing, p, span))) * p.capacity_kwh

    def configure(self, block: Block) -> None:
        p, table = self.params, self.table
        table[KEPT], table[STORED], table[DRAINED] = p.step_factors(block.dt_h)
        table[FLOOR], table[FULL] = p.min_soc * p.capacity_kwh, np.maximum(p.capacity_kwh, 1e-300)
        table[CEILING] = np.atleast_2d(self.ceiling_kwh(p, block))[0]  # a block lies within one year
        soc = self.trace["soc"] = np.empty((len(block), self.size))
        self._advance_at = partial(_advance, self.discharge.flow, self.charge.flow, self.energy_kwh, soc, table)
        self.discharge.price = p.prices[1] + p.running_cost.per_kwh
        self.charge.price = -self.discharge.price - p.prices[0]

    def prepare(self, block: Block) -> None:
        p, energy_kwh = self.params, self.energy_kwh
        np.minimum(energy_kwh, p.capacity_kwh, out=energy_kwh)  # an event may have shrunk it
        most_in_kw, most_out_kw = map(self.rows, p.limits_kw(block.units_working(self.name, p.count)))
        limits = self.charge.low, self.discharge.high
        self._offer_at = partial(_offer, *limits, most_in_kw, most_out_kw, energy_kwh, self.table)

    def offer(self, k: int) -> None:
        self._offer_at(k)
        if self.source:
            np.maximum(self.charge.low[k], -self.source.high[k], out=self.charge.low[k])
        if self.urgent:
            kept, stored, drained = self.table[KEPT], self.table[STORED], self.table[DRAINED]
            hours_left = (self.site.clock.end_s - self.block.time_s(k + 1)) / HOUR_S
            spare_kwh = kept * self.energy_kwh - _on_course_kwh(self.params, hours_left)
            np.clip(spare_kwh / drained, 0.0, self.discharge.high[k], out=self.discharge.high[k])
            self.urgent.low[k] = np.clip(spare_kwh / stored, self.charge.low[k], 0.0)
            self.charge.low[k] -= self.urgent.low[k]

    def advance(self, k: int) -> None:
        if self.urgent:
            self.charge.flow[k] += self.urgent.flow[k]
            self.urgent.flow[k] = 0.0
        self._advance_at(k)

    def contribute(self, plan: Plan[P]) -> None:
        p, now_kwh = plan.params, plan.now(self.energy_kwh)
        kept, stored, drained = p.step_factors(plan.hours)
        idle_kwh = now_kwh * np.cumprod(kept)
        # Where it stands outside its limits, it may stay there; and no step moves more than the whole capacity.
        floor_kwh = np.minimum(p.min_soc * p.capacity_kwh, idle_kwh)
        ceiling_kwh = np.maximum(self.ceiling_kwh(p, plan.span), idle_kwh)
        charge_limit_kw, discharge_limit_kw = p.limits_kw(plan.span.units_working(self.name, p.count))
        discharge_limit_kw = np.minimum(discharge_limit_kw, ceiling_kwh.max() / drained)
        charge_kw = plan.power(
            self.charge, np.minimum(charge_limit_kw, (ceiling_kwh - np.minimum(floor_kwh, 0.0)) / stored), -p.prices[0]
        )
        discharge_kw = plan.power(self.discharge, discharge_limit_kw, p.prices[1] + TIE_BREAK_PRICE)
        energy_kwh = plan.variable(floor_kwh, ceiling_kwh)
        reached_kwh = energy_kwh.previous(now_kwh) * kept + charge_kw * stored - discharge_kw * drained
        plan.equal(energy_kwh, self.planned_energy_kwh(plan, reached_kwh, floor_kwh, ceiling_kwh))
        plan.exclusive(charge_kw, discharge_kw)
        plan.stock(energy_kwh[-1] * plan.last(p.discharge_efficiency), plan.last(p.prices[1] + p.running_cost.per_kwh))
        if plan.keeps_reserve and self.carrier == ELECTRICITY:
            ready_kw = plan.variable(high=discharge_limit_kw)
            plan.at_most(ready_kw * drained, energy_kwh.previous(now_kwh) * kept - floor_kwh)
            plan.reserve(ready_kw - discharge_kw + charge_kw)
        if p.final_soc is not None:
            short_kwh = plan.model.variable(1)
            plan.at_least(energy_kwh[-1] + short_kwh, plan.last(_on_course_kwh(p, plan.hours_left_after)))
            plan.avoid(short_kwh * plan.last(p.discharge_efficiency))

    def planned_energy_kwh(
        self, plan: Plan[P], reached_kwh: Expression, floor_kwh: Array, ceiling_kwh: Array
    ) -> Expression:
        """The energy at each step's end, from what charging and discharging have reached."""
        return reached_kwh

    def figures(self) -> dict[str, Array]:
        prefix = "" if self.carrier == ELECTRICITY else f"{self.carrier}_"
        out_kwh, in_kwh = self.totals[f"{prefix}produced_kwh"], self.totals[f"{prefix}consumed_kwh"]
        sizes_kwh = [self.each(self.script.at(time_s).capacity_kwh) for time_s in self.script.starts_s]
        return super().figures() | {
            "cycles": (in_kwh + out_kwh) / (2 * np.maximum(np.max(sizes_kwh, axis=0), 1e-300)),
            "losses_kwh": in_kwh - out_kwh - (self.energy_kwh - self.initial_kwh),
            "final_soc": self.soc(),
            "stored_change_kwh": self.energy_kwh - self.initial_kwh,
        }


def _on_course_kwh(p: StoreParameters, hours_left: float) -> Array:
    """The least energy from which charging flat out still reaches the final state of charge; full if none does."""
    target_kwh = (0.0 if p.final_soc is None else p.final_soc) * p.capacity_kwh
    if hours_left == 0:
        return np.asarray(target_kwh)
    kept, stored, _ = p.step_factors(hours_left)
    to_last_kwh = target_kwh - stored * p.limits_kw(np.asarray(p.count))[0]
    return np.asarray(np.clip(to_last_kwh, 0.0, kept * p.capacity_kwh) / np.maximum(kept, 1e-300))
