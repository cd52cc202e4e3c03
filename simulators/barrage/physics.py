"""The flat basin, dV/dt = river + turbines + sluices + pumps, and everything compiled that integrates it.

The state is the volume, so water is conserved to rounding. An action lets water go one way only: `way` is 1 into the
basin and -1 out of it, and the head is positive when the water would go that way by itself. Simulation, dynamic
programme and searches all go through `move`, and share its file because numba's cache notices no change in another.
"""

import math
from typing import Any

from cosim.plugin import Array, compiled
from simulators.barrage.parameters import GRAVITY, HIGHEST_HEAD_M
from simulators.barrage.plant import HEADS, VOLUMES
from simulators.barrage.records import (
    DIRECTION,
    FIRST_STEP,
    GENERATING,
    GRID_M3,
    IDLING,
    LEAVES,
    MODE,
    PHASE,
    PUMPING,
    PUMPS_ON,
    SLUICING,
    SPACING_M3,
    STATES,
    TURBINES_ON,
    VOLUME,
    WAY,
)

Record = Any
Action = tuple[float, float, float, float, float]
"""The way, and the counts that generate, idle, sluice and pump."""

SUBSTEP_S = 60.0
"""The longest sub-step of a simulation. A plan's is its step."""
LONGEST_MOVE_M = 0.25
"""In either, a sub-step is cut short so that the level moves no further than this."""
SLACK_HEAD_M = 0.05
"""The rule of fixed heads shuts the gates at this head."""
BREACH_M = 1e-3
"""A limit counts as breached beyond this."""
COVER, COVER_BONUS = 1.1, 0.02
"""A joint plan values power a little more where it has some in hand: the head changes inside a step, and a diesel
would have to start for the last kW."""
HOLD, GENERATE, SLUICE, PUMP = range(4)
HOURS_PER_S = 1 / 3600
ROOT_2G = math.sqrt(2 * GRAVITY)


@compiled
def surface(plant: Record, volume_m3: float) -> tuple[float, float]:
    """The basin's level, and its rise per volume, which is one over its area."""
    place = volume_m3 * plant.cells_per_m3
    cell = min(max(int(place), 0), VOLUMES - 2)
    rise_m = plant.level_m[cell + 1] - plant.level_m[cell]
    return plant.level_m[cell] + (place - cell) * rise_m, rise_m * plant.cells_per_m3


@compiled
def sea_m(piece: Record, time_s: float) -> float:
    return piece.sea_m + time_s * (piece.sea_rate + time_s * piece.sea_bend)


@compiled
def turbine(plant: Record, way: float, head_m: float) -> tuple[float, float]:
    """One turbine's flow and power."""
    place = min(max(head_m, plant.min_head_m), HIGHEST_HEAD_M) * ((HEADS - 1) / HIGHEST_HEAD_M)
    cell, side = min(int(place), HEADS - 2), int(way > 0)
    flow, power, share = plant.turbine_m3s, plant.turbine_kw, place - cell
    return (
        flow[side, cell] + share * (flow[side, cell + 1] - flow[side, cell]),
        power[side, cell] + share * (power[side, cell + 1] - power[side, cell]),
    )


@compiled
def pump(plant: Record, head_m: float) -> tuple[float, float]:
    """One pump's flow, which falls in a straight line with the lift, and power: rho g Q (lift + loss) / efficiency."""
    lift_m = min(max(-head_m, 0.0), plant.max_lift_m)
    flow_m3s = plant.pump_flow_m3s - plant.pump_droop_m2s * lift_m
    return flow_m3s, plant.pump_kw_per_m4s * flow_m3s * (lift_m + plant.loss_head_m)


@compiled
def conductance(plant: Record, idling: float, sluices: float, upper_m: float, lower_m: float) -> float:
    """Q / sqrt(head) of open gates and idling turbines, from Q = Cd A sqrt(2 g head).

    Over a sill the water is as deep as on the lower side, but at least two thirds of the upper: then it falls free.
    """
    area_m2 = plant.sluice_area_m2
    if plant.sluice_width_m > 0 and upper_m > plant.sill_m:
        drowned_m, free_m = lower_m - plant.sill_m, (upper_m - plant.sill_m) * (2 / 3)
        depth_m = drowned_m if drowned_m >= free_m else free_m * math.sqrt(free_m / 2 / (upper_m - lower_m))
        area_m2 = plant.sluice_width_m * depth_m
    return (sluices * area_m2 + idling * plant.idle_area_m2) * ROOT_2G


@compiled
def gated_m(head_m: float, root_m: float, last_m: float, pull: float) -> float:
    """How far open gates move the level in a step, from dh/dt = -c sqrt(h) by the trapezoid rule in sqrt(h).

    That is exact beside a still sea, and stable near slack water. `root_m` is the root of the first head, `last_m` the
    last head without the gates, and `pull` is c dt. They shut where the head is gone.
    """
    first_m = pull * root_m / 2
    if last_m > first_m:
        return first_m + pull / 2 * (math.sqrt(pull * pull / 16 + last_m - first_m) - pull / 4)
    return max(last_m, first_m * head_m / (head_m - last_m + first_m)) if head_m > 0 else 0.0


@compiled
def relief_m3(plant: Record, piece: Record, volume_m3: float, way: float, outside_m: float, dt_s: float) -> float:
    """What all gates could pass, against a limit."""
    level_m, per_m2 = surface(plant, volume_m3)
    head_m = way * (outside_m - level_m)
    if head_m <= 0:
        return 0.0
    gates = conductance(plant, piece.turbines, piece.sluices, max(level_m, outside_m), min(level_m, outside_m))
    return min(gates * math.sqrt(head_m) * dt_s, head_m / per_m2)


@compiled
def move(
    plant: Record,
    piece: Record,
    action: Action,
    volume_m3: float,
    time_s: float,
    dt_s: float,
    room_kw: float,
    spare_kw: float,
) -> tuple[float, float, float, float, float, float, float]:
    """One midpoint step of at most `dt_s`.

    Gives the time taken, the water that came from the sea, the kWh generated (negative: drawn), the power that the
    machines would have had unthrottled, and how many turbines, sluices and pumps ran.
    """
    way, turbines, idling = action[0], min(action[1], piece.turbines), min(action[2], piece.turbines)
    sluices, pumps = min(action[3], piece.sluices), min(action[4], piece.pumps)
    level_m, per_m2 = surface(plant, volume_m3)
    area_m2, outside_m = 1 / per_m2, sea_m(piece, time_s)
    head_m = way * (outside_m - level_m)
    drift = way * (piece.sea_rate + piece.sea_bend * (2 * time_s + dt_s) - piece.inflow_m3s * per_m2)
    if pumps > 0 or max(head_m, head_m + drift * dt_s / 2) < plant.min_head_m:
        turbines = 0.0
    machines, cap_kw = turbines + pumps, spare_kw if pumps > 0 else room_kw

    flow_m3s, share, gates, root_m = 0.0, 1.0, 0.0, 0.0
    if machines > 0:
        flow_m3s, power_kw = pump(plant, head_m) if pumps > 0 else turbine(plant, way, head_m)
        share = 1.0 if machines * power_kw <= cap_kw else cap_kw / (machines * power_kw)
        flow_m3s *= machines * share
    if sluices + idling > 0:
        upper_m, lower_m = max(level_m, outside_m), min(level_m, outside_m)
        gates = conductance(plant, 0.0 if machines > 0 else idling, sluices, upper_m, lower_m)
        gates *= share if turbines > 0 else 1.0  # what throttled turbines leave stays in the basin
        root_m = math.sqrt(max(head_m, 0.0))
    limit_m3 = piece.ceiling_m3 - volume_m3 if way > 0 else volume_m3 - piece.floor_m3
    gate_m3 = min(gates * root_m * dt_s, max(head_m, 0.0) * area_m2)
    reach_m = min(flow_m3s * dt_s + gate_m3, limit_m3) * per_m2
    if reach_m > LONGEST_MOVE_M:
        dt_s = max(dt_s / math.ceil((flow_m3s * dt_s + gate_m3) * per_m2 / LONGEST_MOVE_M), min(dt_s, 1.0))
    limit_m3 = max(limit_m3 - way * piece.inflow_m3s * dt_s, 0.0)

    last_m, machine_m = head_m + drift * dt_s, flow_m3s * dt_s * per_m2  # the head at the end if no water passed
    gate_m = gated_m(head_m, root_m, last_m - machine_m, gates * dt_s * per_m2) if gates > 0 else 0.0
    middle_m, gate_m3 = (head_m + last_m - min(machine_m + gate_m, limit_m3 * per_m2)) / 2, gate_m * area_m2

    machine_m3 = energy_kwh = peak_kw = 0.0
    if machines > 0:
        flow_m3s, power_kw = pump(plant, middle_m) if pumps > 0 else turbine(plant, way, middle_m)
        peak_kw = machines * power_kw
        share = 1.0 if peak_kw <= cap_kw else cap_kw / peak_kw
        machine_m3 = machines * share * flow_m3s * dt_s
        energy_kwh = peak_kw * share * dt_s * HOURS_PER_S
        # They stop where the head reaches the turbines' least, or the pumps' greatest.
        edge_m = -plant.max_lift_m if pumps > 0 else plant.min_head_m
        within_m3 = (last_m - edge_m) * area_m2 - gate_m3
        if within_m3 < machine_m3 and machine_m3 > 0:
            fall_m = head_m - last_m + (machine_m3 + gate_m3) * per_m2
            part = max(within_m3 / machine_m3, (head_m - edge_m) / fall_m if fall_m > 0 else 0.0, 0.0)
            machine_m3, energy_kwh = machine_m3 * part, energy_kwh * part
    if machine_m3 + gate_m3 > limit_m3:
        part = limit_m3 / (machine_m3 + gate_m3)
        machine_m3, gate_m3, energy_kwh = machine_m3 * part, gate_m3 * part, energy_kwh * part
    running = float(math.ceil(machines * share - 1e-9)) if machine_m3 * per_m2 > 1e-9 else 0.0
    sluices = sluices if gate_m3 * per_m2 > 1e-9 else 0.0
    from_sea_m3 = way * (machine_m3 + gate_m3)

    # Beyond a limit the gates open, whatever the action.
    after_m3 = volume_m3 + from_sea_m3 + piece.inflow_m3s * dt_s
    beyond_m3 = max(after_m3 - piece.ceiling_m3, piece.floor_m3 - after_m3)
    if beyond_m3 * per_m2 > 1e-9:
        back = -1.0 if after_m3 > piece.ceiling_m3 else 1.0
        most_m3 = relief_m3(plant, piece, after_m3, back, sea_m(piece, time_s + dt_s), dt_s)
        most_m3 -= machine_m3 + gate_m3 if back == way else 0.0
        if most_m3 > 0:
            from_sea_m3 += back * min(beyond_m3, most_m3)
            sluices = max(sluices, float(math.ceil(piece.sluices * min(beyond_m3 / most_m3, 1.0))))
    if pumps > 0:
        return dt_s, from_sea_m3, -energy_kwh, -peak_kw, 0.0, sluices, running
    return dt_s, from_sea_m3, energy_kwh, peak_kw, running, sluices, 0.0


@compiled
def tighten(plant: Record, course: Array) -> None:
    """From the last piece back, narrow floor and ceiling to the volumes from which the gates can meet later limits."""
    floor_m3, ceiling_m3 = -math.inf, math.inf
    for index in range(len(course) - 1, -1, -1):
        piece = course[index]
        floor_m3 = piece.floor_m3 = max(floor_m3, piece.min_m3)
        ceiling_m3 = min(ceiling_m3, piece.max_m3)
        piece.ceiling_m3 = ceiling_m3 - piece.inflow_m3s * piece.length_s  # it may be filled early in the piece
        first_m, last_m = piece.sea_m, sea_m(piece, piece.length_s)
        # Half the gates' flow is counted on, since the head falls as they pass it.
        if floor_m3 > -math.inf:
            floor_m3 -= relief_m3(plant, piece, floor_m3, 1.0, min(first_m, last_m), piece.length_s) / 2
            floor_m3 = max(floor_m3, piece.min_m3)
        if ceiling_m3 < math.inf:
            ceiling_m3 += relief_m3(plant, piece, ceiling_m3, -1.0, max(first_m, last_m), piece.length_s) / 2
            ceiling_m3 = min(ceiling_m3 - piece.inflow_m3s * piece.length_s, piece.max_m3)


# Planning


@compiled
def _action(row: Array) -> Action:
    return float(row[WAY]), float(row[GENERATING]), float(row[IDLING]), float(row[SLUICING]), float(row[PUMPING])


@compiled
def _planned_step(plant: Record, piece: Record, action: Action, volume_m3: float) -> tuple[float, float, float, float]:
    """The volume after a step, what the step earns, and the most turbines and pumps that ran in it."""
    time_s = gain = most_turbines = most_pumps = 0.0
    while time_s < piece.length_s - 1e-6:
        dt_s, from_sea_m3, energy_kwh, peak_kw, turbines, _, pumps = move(
            plant, piece, action, volume_m3, time_s, piece.length_s - time_s, piece.room_kw, piece.spare_kw
        )
        volume_m3 += from_sea_m3 + piece.inflow_m3s * dt_s
        time_s += dt_s
        gain += energy_kwh * piece.worth - abs(energy_kwh) * plant.cost_per_kwh
        gain += energy_kwh * piece.worth * COVER_BONUS if peak_kw > piece.room_kw * COVER else 0.0
        gain -= (turbines + pumps) * plant.cost_per_hour * dt_s * HOURS_PER_S
        most_turbines, most_pumps = max(most_turbines, turbines), max(most_pumps, pumps)
    return volume_m3, gain, most_turbines, most_pumps


@compiled
def transitions(plant: Record, course: Array, actions: Array, volumes_m3: Array, after_m3: Array, gains: Array) -> None:
    """Where each action leads from each volume, and what it earns: (step, action, volume).

    An action whose machines would not run earns minus infinity.
    """
    for index in range(len(course)):
        piece = course[index]
        ends_m = piece.sea_m, sea_m(piece, piece.length_s)
        rests = piece.inflow_m3s == 0
        for row in range(len(actions)):
            action = _action(actions[row])
            way, works = action[0], action[1] + action[4] > 0
            low_m = -plant.max_lift_m if action[4] > 0 else plant.min_head_m if works else 0.0
            high_m = plant.max_lift_m if action[4] > 0 else math.inf
            best_m = max(way * ends_m[0], way * ends_m[1])
            for place in range(len(volumes_m3)):
                volume_m3, gain = volumes_m3[place], -math.inf
                if row == 0 and rests and piece.floor_m3 <= volume_m3 <= piece.ceiling_m3:
                    gain = 0.0
                elif row == 0 or (way != 0 and low_m < best_m - way * surface(plant, volume_m3)[0] < high_m):
                    volume_m3, gain, turbines, pumps = _planned_step(plant, piece, action, volume_m3)
                    gain = -math.inf if works and turbines + pumps == 0 else gain
                after_m3[index, row, place], gains[index, row, place] = volume_m3, gain


@compiled
def earnings(plant: Record, course: Array, schedules: Array, state: Array, totals: Array) -> None:
    """What each schedule of actions, (schedule, step, column), earns from one state."""
    for which in range(len(schedules)):
        volume_m3, turbines_on, pumps_on, total = state[VOLUME], state[TURBINES_ON], state[PUMPS_ON], 0.0
        for index in range(len(course)):
            action = _action(schedules[which, index])
            volume_m3, gain, turbines, pumps = _planned_step(plant, course[index], action, volume_m3)
            total += gain - max(turbines - turbines_on, 0.0) * plant.turbine_start_cost
            total -= max(pumps - pumps_on, 0.0) * plant.pump_start_cost
            turbines_on, pumps_on = turbines, pumps
        totals[which] = total


# Simulating


@compiled
def _by_rule(plant: Record, piece: Record, state: Array, time_s: float) -> tuple[Action, float]:
    """Take the rule of fixed heads to its next phase where that is due. Gives the action and the head that ends it."""
    difference_m = sea_m(piece, time_s) - surface(plant, state[VOLUME])[0]
    rising = piece.sea_rate + 2 * piece.sea_bend * time_s
    phase, way = state[PHASE], state[DIRECTION]
    two_way, head_m = plant.on_ebb > 0 and plant.on_flood > 0, way * difference_m
    if phase == GENERATE and head_m <= plant.stop_head_m + 1e-4:
        phase = SLUICE if two_way else HOLD
    if phase == SLUICE and head_m <= SLACK_HEAD_M + 1e-4 and (two_way or way * rising <= 0):
        phase = PUMP if plant.pump_head_m > 0 else HOLD
    if phase == PUMP and not -plant.pump_head_m + 1e-4 < head_m < plant.stop_head_m:
        phase = HOLD
    if phase == HOLD:
        way, head_m = 1.0 if difference_m > 0 else -1.0, abs(difference_m)
        peaks = plant.fallback > 0 and way * rising <= 0 and head_m > plant.stop_head_m + SLACK_HEAD_M
        if (plant.on_flood if way > 0 else plant.on_ebb) > 0:
            phase = GENERATE if head_m >= plant.start_head_m - 1e-4 or peaks else HOLD
        elif head_m > SLACK_HEAD_M + 1e-3:
            phase = SLUICE
    state[PHASE], state[DIRECTION] = phase, way
    if phase == GENERATE:
        return (way, piece.turbines, 0.0, 0.0, 0.0), plant.stop_head_m
    if phase == SLUICE:
        return (way, 0.0, piece.turbines, piece.sluices, 0.0), SLACK_HEAD_M
    if phase == PUMP:
        return (way, 0.0, 0.0, 0.0, piece.pumps), -plant.pump_head_m
    return (way, 0.0, 0.0, 0.0, 0.0), plant.start_head_m


@compiled
def _by_plan(plant: Record, piece: Record, state: Array, header: Array, policy: Array, expected_sea_m: Array) -> int:
    """The row of the action for a step. The policy is read at the level that gives the plan the measured head."""
    step = min(int(piece.step - header[FIRST_STEP]), len(expected_sea_m) - 1)
    if policy.shape[2] == 0:
        return step
    surge_m = sea_m(piece, 0.0) - expected_sea_m[step] if piece.decides else 0.0
    volume_m3 = state[VOLUME] - surge_m / surface(plant, state[VOLUME])[1]
    volume_m3 = min(max(volume_m3, piece.floor_m3), piece.ceiling_m3)
    place = min(max(round((volume_m3 - header[GRID_M3]) / header[SPACING_M3]), 0), policy.shape[2] - 1)
    running = state[TURBINES_ON] + state[PUMPS_ON] > 0
    return int(policy[step, min(int(state[MODE]), policy.shape[1] - 1) if running else 0, place])


@compiled
def _note(plant: Record, piece: Record, tally: Record, moved: tuple[float, ...]) -> None:
    """Take a sub-step into the state and the tally."""
    dt_s, from_sea_m3, energy_kwh, peak_kw, turbines, sluices, pumps = moved
    state = tally.state
    state[VOLUME] += from_sea_m3 + piece.inflow_m3s * dt_s
    tally.in_m3 += max(from_sea_m3, 0.0)
    tally.out_m3 += max(-from_sea_m3, 0.0)
    tally.river_m3 += piece.inflow_m3s * dt_s
    tally.gross_kwh += max(energy_kwh, 0.0)
    tally.pumping_kwh += max(-energy_kwh, 0.0)
    tally.peak_kw, tally.peak_pumping_kw = max(tally.peak_kw, peak_kw), max(tally.peak_pumping_kw, -peak_kw)
    tally.turbine_s += turbines * dt_s
    tally.sluice_s += sluices * dt_s
    tally.pump_s += pumps * dt_s
    tally.turbine_starts += max(turbines - state[TURBINES_ON], 0.0)
    tally.pump_starts += max(pumps - state[PUMPS_ON], 0.0)
    state[TURBINES_ON], state[PUMPS_ON] = turbines, pumps
    level_m, per_m2 = surface(plant, state[VOLUME])
    tally.level_m = level_m
    tally.lowest_m, tally.highest_m = min(tally.lowest_m, level_m), max(tally.highest_m, level_m)
    breach_m = max(state[VOLUME] - piece.max_m3, piece.min_m3 - state[VOLUME]) * per_m2
    if breach_m > BREACH_M:
        limit_m = surface(plant, piece.max_m3 if state[VOLUME] > piece.max_m3 else piece.min_m3)[0]
        tally.breach_s += dt_s
        tally.breach_m = max(tally.breach_m, abs(level_m - limit_m))


@compiled
def _walk(
    plant: Record,
    pieces: Array,
    header: Array,
    actions: Array,
    policy: Array,
    expected_sea_m: Array,
    start: Array,
    tally: Record,
    room_kw: float,
    spare_kw: float,
) -> float:
    """Integrate one member over an interval's pieces, into `tally`. Gives the net energy."""
    state = tally.state
    for field in range(STATES):
        state[field] = start[field]
    tally.gross_kwh = tally.pumping_kwh = tally.in_m3 = tally.out_m3 = tally.river_m3 = 0.0
    tally.turbine_s = tally.sluice_s = tally.pump_s = tally.turbine_starts = tally.pump_starts = 0.0
    tally.breach_s = tally.breach_m = tally.peak_kw = tally.peak_pumping_kw = 0.0
    tally.lowest_m = tally.highest_m = surface(plant, state[VOLUME])[0]
    by_rule, action, trigger_m = len(expected_sea_m) == 0, (0.0, 0.0, 0.0, 0.0, 0.0), 0.0
    for index in range(len(pieces)):
        piece, time_s = pieces[index], 0.0
        caps_kw = min(room_kw, piece.room_kw), min(spare_kw, piece.spare_kw)
        if not by_rule:
            if piece.decides or state[PHASE] < 0:
                state[PHASE] = _by_plan(plant, piece, state, header, policy, expected_sea_m)
                state[MODE] = actions[int(state[PHASE]), LEAVES]
            action = _action(actions[int(state[PHASE])])
        while time_s < piece.length_s - 1e-6:
            if by_rule:
                action, trigger_m = _by_rule(plant, piece, state, time_s)
            volume_m3, dt_s = state[VOLUME], min(SUBSTEP_S, piece.length_s - time_s)
            moved = move(plant, piece, action, volume_m3, time_s, dt_s, *caps_kw)
            if by_rule:  # end the sub-step where the head meets the trigger
                dt_s, after_m3 = moved[0], volume_m3 + moved[1] + piece.inflow_m3s * moved[0]
                before_m = action[0] * (sea_m(piece, time_s) - surface(plant, volume_m3)[0]) - trigger_m
                after_m = action[0] * (sea_m(piece, time_s + dt_s) - surface(plant, after_m3)[0]) - trigger_m
                if before_m * after_m < 0 and dt_s > 1:
                    dt_s = max(dt_s * before_m / (before_m - after_m), 1.0)
                    moved = move(plant, piece, action, volume_m3, time_s, dt_s, *caps_kw)
            _note(plant, piece, tally, moved)
            time_s += moved[0]
    return tally.gross_kwh - tally.pumping_kwh


@compiled
def offer(
    plants: Array,
    course: Array,
    firsts: Array,
    header: Array,
    actions: Array,
    policy: Array,
    expected_sea_m: Array,
    states: Array,
    tallies: Array,
    high_kw: Array,
    low_kw: Array,
    hours: float,
    k: int,
) -> None:
    """Try interval `k` unthrottled, and offer its net mean power. `firsts` holds each interval's first piece."""
    for m in range(len(states)):
        plant, pieces = plants[m % len(plants)], course[m % len(course), firsts[k] : firsts[k + 1]]
        plan = header[m], actions[m], policy[m], expected_sea_m[m]
        net_kw = _walk(plant, pieces, *plan, states[m], tallies[k, m], math.inf, math.inf) / hours
        high_kw[k, m], low_kw[k, m] = max(net_kw, 0.0), min(net_kw, 0.0)


@compiled
def advance(
    plants: Array,
    course: Array,
    firsts: Array,
    header: Array,
    actions: Array,
    policy: Array,
    expected_sea_m: Array,
    states: Array,
    tallies: Array,
    delivered_kw: Array,
    drawn_kw: Array,
    hours: float,
    k: int,
) -> None:
    """Keep the trial of `offer`; or, where the bus settled on less, find the cap on power that gives just that.

    The search is by false position, with the end that stays weighed down, and a bisection every fourth time.
    Where the energy jumps with the cap, the side is kept on which the water does more than the bus is told.
    """
    for m in range(len(states)):
        tally, settled_kwh = tallies[k, m], (delivered_kw[k, m] + drawn_kw[k, m]) * hours
        offered_kwh = tally.gross_kwh - tally.pumping_kwh
        sign, close_kwh = 1.0 if offered_kwh > 0 else -1.0, 1e-10 * abs(offered_kwh) + 1e-12
        if abs(offered_kwh - settled_kwh) > close_kwh:
            plant, pieces = plants[m % len(plants)], course[m % len(course), firsts[k] : firsts[k + 1]]
            plan = header[m], actions[m], policy[m], expected_sea_m[m]
            low_kw, high_kw = 0.0, tally.peak_kw if sign > 0 else tally.peak_pumping_kw
            short_kwh, over_kwh = -abs(settled_kwh), sign * (offered_kwh - settled_kwh)
            cap_kw = abs(settled_kwh) / hours
            for attempt in range(60):
                caps_kw = (cap_kw, math.inf) if sign > 0 else (math.inf, cap_kw)
                error_kwh = sign * (_walk(plant, pieces, *plan, states[m], tally, *caps_kw) - settled_kwh)
                if abs(error_kwh) <= close_kwh:
                    break
                if error_kwh < 0:
                    low_kw, short_kwh, over_kwh = cap_kw, error_kwh, over_kwh * 0.7
                else:
                    high_kw, over_kwh, short_kwh = cap_kw, error_kwh, short_kwh * 0.7
                share = 0.5 if attempt % 4 == 3 or short_kwh == 0 else short_kwh / (short_kwh - over_kwh)
                cap_kw = low_kw + share * (high_kw - low_kw)
                if attempt == 58:
                    cap_kw = high_kw if sign > 0 else low_kw
        for field in range(STATES):
            states[m, field] = tally.state[field]
