from functools import partial

import numpy as np

from cosim.plugin import Array, Asset, Block, Log, Plan, Role, Span
from simulators.hydrogen import physics
from simulators.hydrogen.linear import contribute_parts
from simulators.hydrogen.parameters import HydrogenParameters

PRIORITY = Role.STORAGE + 5
"""After batteries, whose round trip loses less."""
CONVERTERS = ("electrolyser", "fuel_cell")


class Hydrogen(Asset[HydrogenParameters]):
    Parameters = HydrogenParameters

    def setup(self) -> None:
        tank = self.params.tank
        self.burn, self.make = self.supply(Role.STORAGE, units=1), self.draw(Role.STORAGE, units=1)
        self.firm = self.draw(Role.DEFERRABLE)
        self.burn.priority = self.make.priority = PRIORITY
        self.make.yields_to = self.burn
        self.initial_kg = self.each(np.minimum(tank.minimum if tank.initial is None else tank.initial, tank.capacity))
        self.held_kg = self.keep("held_kg", self.initial_kg)
        self.was_on = self.keep("was_on", 0.0, (2,))
        self.make.fullness = lambda: self.held_kg / np.maximum(self.params.tank.capacity, 1e-300)
        self.logs |= {"hydrogen": Log("kg", at_end=True), "electrolyser_power": Log("kW"), "fuel_cell_power": Log("kW")}
        for name in ("made", "burnt", "inflow", "delivered", "shortfall", "vented"):
            self.total(f"{name}_kg")
        for part in CONVERTERS:
            self.total(f"{part}_run_hours")
            self.total(f"{part}_starts")

    def given(self, p: HydrogenParameters, span: Span) -> list[Array]:
        """Inflow and demand, and whether each part works throughout each interval."""
        whole = span.units_working(self.name) >= 1
        parts = [span.units_working(f"{self.name}.{part}") >= 1 for part in ("electrolyser", "tank", "fuel_cell")]
        return [span.mean(p.tank.inflow), span.mean(p.tank.demand), *(whole & works for works in parts)]

    def prepare(self, block: Block) -> None:
        p, size = self.params, self.size
        making, burning = np.stack(p.electrolyser.knots(size)), np.stack(p.fuel_cell.knots(size))
        inflow, demand, *_ = given = self.given(p, block)
        hours_left = (self.site.clock.end_s - block.edges_s[1:, None]) / 3600
        refill_kg = np.maximum(making[1, -1] + inflow - demand, 0.0) * hours_left
        self._given = np.stack([self.full(each) for each in (*given, (self.initial_kg - refill_kg) * p.tank.cyclic)])
        limits = np.stack([self.each(each) for each in (p.tank.minimum, p.tank.capacity, p.electrolyser.standby_kw)])
        self.totals["vented_kg"] += np.maximum(self.held_kg - p.tank.capacity, 0.0)  # an event may have shrunk it
        np.minimum(self.held_kg, p.tank.capacity, out=self.held_kg)
        self._record = np.empty((5, len(block), size))
        firm, make, burn = self.firm, self.make, self.burn
        plant = self.held_kg, self._given, limits, making, burning, block.dt_h
        offers = firm.low, make.low[0], make.minimum[0], burn.high[0], burn.minimum[0]
        self._offer = partial(physics.offer, offers, *plant)
        self._share = partial(
            physics.share_set_point, firm.wanted, make.wanted[0], burn.wanted[0], firm.low, self._given, limits, making
        )
        self._advance = partial(physics.advance, (firm.flow, make.flow[0], burn.flow[0]), self._record, *plant)
        burn.price = p.fuel_cell.per_kwh + p.running_cost.per_kwh
        make.price = -p.electrolyser.per_kwh - p.running_cost.per_kwh
        burn.start_cost, make.start_cost = p.fuel_cell.start_cost, p.electrolyser.start_cost

    def offer(self, k: int) -> None:
        self._offer(k)

    def exchange(self, k: int) -> None:
        self._share(k)

    def advance(self, k: int) -> None:
        self._advance(k)

    def running(self) -> Array:
        return (self._record[physics.MADE] > 0) | (self._record[physics.BURNT] > 0)

    def account(self, block: Block) -> None:
        p, (made, burnt, short, vented, held_kg) = self.params, self._record
        inflow, delivered = self._given[physics.INFLOW], self._given[physics.DEMAND] - short
        drawn_kw, supplied_kw = -self.firm.flow - self.make.flow[0], self.burn.flow[0]
        self.trace |= {"hydrogen": held_kg, "electrolyser_power": -drawn_kw, "fuel_cell_power": supplied_kw}
        masses = {"made": made, "burnt": burnt, "inflow": inflow, "delivered": delivered, "shortfall": short}
        for name, kg_per_h in (masses | {"vented": vented}).items():
            self.add(self.totals[f"{name}_kg"], kg_per_h)
        running = p.tank.maintenance + p.tank.recovery_rate(p.tank.capacity) * held_kg
        switching = np.zeros_like(made)
        uses = zip(CONVERTERS, self.was_on, (made > 0, burnt > 0), (drawn_kw, supplied_kw), strict=True)
        for name, was_on, on, power_kw in uses:
            part, starts = getattr(p, name), on & ~np.vstack([was_on > 0, on[:-1]])
            was_on[:] = on[-1]
            self.totals[f"{name}_starts"] += starts.sum(axis=0)
            self.add(self.totals[f"{name}_run_hours"], on)
            switching += starts * (part.start_cost / block.dt_h)
            running = running + part.maintenance + on * (part.running_cost.per_hour + part.per_kwh * power_kw)
        self.add(self.costs["starts"], switching)
        self.add(self.costs["running"], running)
        self.add(self.costs["revenue"], delivered * p.tank.price)
        self.add(self.costs["penalties"], short * p.tank.shortfall_penalty)

    def contribute(self, plan: Plan[HydrogenParameters]) -> None:
        bands, given = (self.firm, self.make, self.burn), self.given(plan.params, plan.span)
        contribute_parts(plan, bands, given, plan.now(self.held_kg), plan.now(self.initial_kg), plan.now(self.was_on))

    def figures(self) -> dict[str, Array]:
        totals = self.totals
        share_delivered = totals["delivered_kg"] / np.maximum(totals["made_kg"] + totals["inflow_kg"], 1e-12)
        return super().figures() | {
            "final_kg": self.held_kg,
            "stored_change_kg": self.held_kg - self.initial_kg,
            "end_use_kwh": totals["consumed_kwh"] * np.minimum(share_delivered, 1.0),
        }
