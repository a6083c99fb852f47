"""The options of the cloud model that is held to radar volumes."""

from gustfront._options.cloud import TIMES, StormOptions
from gustfront._options.declaring import declarations, like, option

_RELAXATION = (20.0, 1e9)  # s


@declarations
class AssimilationKeys:
    """Of ``AssimilationOptions`` and &assimilation. scripts/assimilation_defaults.py tries the weights."""

    time: str | None = option(None, "Date and time (UTC) up to which volumes are used; default the last one's middle")
    forecast: float = option(0.0, "How long the model then runs on freely", "s", (0, 86400))
    output_every: float = option(300.0, "Interval of the fields, which are counted from that time", "s", (1, TIMES[1]))
    storm_u: float | None = option(None, "The storm's velocity along x; by default from the echo", "m s-1", (-100, 100))
    storm_v: float | None = option(None, "That along y; with one part, the other is 0", "m s-1", (-100, 100))
    margin: float = option(10e3, "How far the model reaches beyond the echo", "m", (0, 500e3), in_km=True)
    dx: float = option(1000.0, "Width of the model's cells", "m", (100, 10e3))
    dz: float = option(750.0, "Depth of its cells aloft", "m", (50, 2000))
    dz_ground: float = option(500.0, "Depth of its lowest cell, whose middle has the gusts", "m", (20, 2000))
    top: float = option(18e3, "Height of its rigid top", "m", (6e3, 30e3))
    surface_drag: float = like(StormOptions, "surface_drag", 0.0)
    front_theta: float = like(StormOptions, "front_theta", -1.0)
    wind_time: float = option(200.0, "Time in which the wind relaxes to a synthesis", "s", _RELAXATION)
    beam_time: float = option(50.0, "That in which it relaxes along a beam, where there is none", "s", _RELAXATION)
    echo_time: float = option(100.0, "That in which precipitation is added or removed", "s", _RELAXATION)
    echo_tolerance: float = option(2.0, "Misfit of the reflectivity that is left alone", "dB", (0, 100))
    echo_share: float = option(1.0, "Mass that is added, over that of the one-moment spectrum", limits=(0, 2))
    echo_w: float = option(1.0, "Updraft above which none is added", "m s-1", (-100, 100))
    start_dbz: float = option(35.0, "Weakest echo aloft that starts a cell", "dBZ", (0, 100))
    start_w: float = option(-1.0, "Least vertical velocity of the model's air that does so", "m s-1", (-50, 50))
    heating: float = option(0.01, "Fastest heating where the model lacks that echo", "K s-1", (0, 0.1))
    moistening_time: float = option(1000.0, "Shortest time in which that air nears saturation", "s", _RELAXATION)
    verify: bool = option(True, "Whether each volume is first forecast, for its misfit; this doubles the model's work")
