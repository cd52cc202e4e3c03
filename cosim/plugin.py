"""What an asset or a controller is written against. docs/api.md says which of their members are promised."""

from cosim.bridges.decider import Controller
from cosim.bridges.device import Device
from cosim.bridges.observation import Observation, Tick
from cosim.control.plan import Plan
from cosim.errors import InputError
from cosim.kernel.asset import Asset, Log
from cosim.kernel.bands import ELECTRICITY, HEAT, NEGLIGIBLE_KW, Band, Role
from cosim.kernel.compiled import Array, compiled
from cosim.kernel.inputs import Input
from cosim.kernel.world import Block, Span
from cosim.optimise.expression import Expression
from cosim.scenario import fields, inputs, units
from cosim.scenario.fields import Parameters, Quantity
from cosim.scenario.inputs import Varying
from cosim.scenario.schema import AssetParameters
from cosim.scenario.units import Kind

__all__ = [
    "ELECTRICITY",
    "HEAT",
    "NEGLIGIBLE_KW",
    "Array",
    "Asset",
    "AssetParameters",
    "Band",
    "Block",
    "Controller",
    "Device",
    "Expression",
    "Input",
    "InputError",
    "Kind",
    "Log",
    "Observation",
    "Parameters",
    "Plan",
    "Quantity",
    "Role",
    "Span",
    "Tick",
    "Varying",
    "compiled",
    "fields",
    "inputs",
    "units",
]
