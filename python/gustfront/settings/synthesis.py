"""The &synthesis group."""

from gustfront._options.synthesis import SynthesisOptions
from gustfront.settings.declared import keys_of
from gustfront.settings.schema import key


class SynthesisGroup(keys_of(SynthesisOptions, without=("purpose",))):  # type: ignore[misc]
    """Winds from the radial velocities of the radars in &radar, on the grid of &grid."""

    storm_u_m_per_s: float | None = key(
        None, "The storm's motion to the east; estimated unless a part is given", -100, 100
    )
    storm_v_m_per_s: float | None = key(None, "The storm's motion to the north", -100, 100)
    composite: bool = key(False, "Whether to average successive scans in the storm's frame")
