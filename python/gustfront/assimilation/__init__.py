"""The cloud model held to radar volumes, and the radar that scans a model's storm."""

from gustfront.assimilation.model import AssimilationModel, assimilate
from gustfront.assimilation.options import AssimilationOptions
from gustfront.assimilation.scanning import scan
from gustfront.assimilation.scanning_echo import simulated_echo

__all__ = ["AssimilationModel", "AssimilationOptions", "assimilate", "scan", "simulated_echo"]
