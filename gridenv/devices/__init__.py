"""The built-in devices, and what a device of your own needs: see docs/adding-a-device.md."""

from gridenv.devices.electric_vehicle import ElectricVehicle
from gridenv.devices.fixed_use import FixedUse
from gridenv.devices.heat_pump import HeatPump
from gridenv.model.device import Device, Store, parameter
from gridenv.model.store import StorePath

__all__ = ["Device", "ElectricVehicle", "FixedUse", "HeatPump", "Store", "StorePath", "parameter"]
