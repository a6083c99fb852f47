"""``&radar synthetic = 'series'``: two radars scan a small supercell of the package's own cloud model."""

from functools import partial
from typing import Any

from gustfront.assimilation.scanning import scan
from gustfront.experiments.inputs import fine_heights
from gustfront.microphysics.bulk import bulk_scheme
from gustfront.models import StormSetup, run_storm
from gustfront.radar import Volume
from gustfront.sounding import weisman_klemp_profile

_SITES_M = ((10e3, -15e3), (55e3, -10e3))  # from where the storm begins
_TILTS_DEG = (0.5, 1.8, 3.5, 6.0, 9.0, 13.0, 18.0, 24.0)
_TIMES_S = range(1200, 3601, 300)


def simulated_series() -> list[Volume]:
    """Volumes for 00:20 to 01:00 on 1 January 2000, of a storm that begins at 35° N, 97° W. The beams are thin."""
    air = weisman_klemp_profile(fine_heights(18e3), hodograph="quarter_circle", shear=0.0058, shear_depth=6000)
    scheme = bulk_scheme("morrison", hail=True)
    cells: dict[str, Any] = {"dx": 2000, "dz": 700, "dz_ground": 400, "dz_growth": 1.2}
    setup = StormSetup(width=52e3, top=17500, damping_depth=4000, frame_u=13, frame_v=6, **cells)
    storm = run_storm(air, scheme, setup, duration=_TIMES_S[-1], output_every=_TIMES_S.step)
    radar = partial(scan, tilts_deg=_TILTS_DEG, gate_m=1000, beam_width_deg=0, noise=1)
    return [
        radar(storm, site, scheme, time_s=time, seed=time + number)
        for time in _TIMES_S
        for number, site in enumerate(_SITES_M)
    ]
