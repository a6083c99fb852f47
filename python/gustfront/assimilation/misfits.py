"""How well a volume was foreseen, by the model and by the volume before it."""

import numpy as np

from gustfront._core.formulae import Array
from gustfront._units.variables import Meaning
from gustfront.assimilation.observations import Observations

_ECHO_DBZ = 10.0  # reflectivities are compared where either is stronger

MISFITS = {
    "velocity_misfit": Meaning("m s-1", "rms error of the radial velocity, in a free forecast from the volume before"),
    "velocity_persistence": Meaning(
        "m s-1", "rms error of the radial velocity of the volume before, moved with the storm"
    ),
    "reflectivity_misfit": Meaning("dB", "rms error of the reflectivity, in a free forecast from the volume before"),
    "reflectivity_persistence": Meaning(
        "dB", "rms error of the reflectivity of the volume before, moved with the storm"
    ),
}


def _rms(errors: Array) -> float:
    known = errors[np.isfinite(errors)]
    return float(np.sqrt(np.mean(known**2))) if known.size else np.nan


def misfits(before: Observations, now: Observations, wind: Array, dbz: Array) -> list[float]:
    """The values of :data:`MISFITS`, for a forecast of the ``wind`` over the ground (m/s) and the echo (dBZ).

    Both forecasts are scored on the same cells: those that the same radar measured at both times.
    """
    forecast, persistence = [np.zeros(0)], [np.zeros(0)]
    for site, beams in now.beams.items():
        if earlier := before.beams.get(site):
            both = beams.direction.any(axis=0) & earlier.direction.any(axis=0)
            forecast.append(((beams.direction * wind).sum(axis=0) - beams.velocity)[both])
            persistence.append((earlier.velocity - beams.velocity)[both])
    echo = np.isfinite(before.dbz) & ((now.dbz > _ECHO_DBZ) | (before.dbz > _ECHO_DBZ) | (dbz > _ECHO_DBZ))
    errors = np.concatenate(forecast), np.concatenate(persistence), (dbz - now.dbz)[echo], (before.dbz - now.dbz)[echo]
    return [_rms(one) for one in errors]
