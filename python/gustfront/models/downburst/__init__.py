"""The downburst: a shaft of precipitation, with the air around it resolved about an axis or in the wind."""

from gustfront.models.downburst.model import DownburstModel, run_downburst
from gustfront.models.downburst.moving import MovingDownburstModel
from gustfront.models.downburst.setup import DownburstOptions

__all__ = ["DownburstModel", "DownburstOptions", "MovingDownburstModel", "run_downburst"]
