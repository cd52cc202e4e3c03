"""Start a run's external simulators and lay its wires."""

from functools import partial
from typing import Any

from cosim.bridges.asset import External
from cosim.bridges.controller import ExternalController
from cosim.bridges.decider import ScalarAgent
from cosim.bridges.series import delayed, replace_series, undelayed
from cosim.bridges.wires import Outlet
from cosim.kernel.agent import Agent
from cosim.kernel.site import Site
from cosim.scenario.ports import CONTROLLER, Variable, initial_value
from cosim.scenario.scenario import Scenario


def connect(scenario: Scenario, site: Site, agent: Agent[Any]) -> None:
    wiring = scenario.context.wiring
    if isinstance(agent, ScalarAgent):
        agent.connect(scenario)
    everyone: dict[str, Any] = {**site.assets, CONTROLLER: agent}
    owners = {
        name: everyone[name] for name in wiring.order if isinstance(everyone[name], External | ExternalController)
    }
    hosts = {name: owner.host for name, owner in owners.items()}
    for place, (name, owner) in enumerate(owners.items()):
        owner.host.start(scenario, hosts)
        owner.connect()
        if isinstance(owner, External):
            owner.rank, owner.late = place - len(owners), name in wiring.late
    for host in hosts.values():
        host.wire(hosts)
    for name, source in wiring.series.items():
        variable = Variable.parse(source.from_)
        unit = wiring.units[variable]
        if source.delay:
            values = delayed(site, variable, initial_value(source.initial, unit))
        else:
            values = undelayed(site, variable, partial(_means, hosts[variable.owner].outputs[variable.name]))
        replace_series(scenario, site, name, values, unit)


def _means(outlets: list[Outlet]) -> list[float]:
    return [outlet.mean for outlet in outlets]
