"""The published schemes, which the Fortran library defines in ``gf_bulk_presets``."""

from gustfront._core.extension import core, named_values
from gustfront.microphysics.bulk.catalogue import PROCESSES, SPECIES, check_refusal

Values = dict[str, float]

NOT_GIVEN = -1.0
_DEFAULTS = dict.fromkeys(("moments", "droplet_number", "plate_fraction", *SPECIES, *PROCESSES), NOT_GIVEN)
_DEFAULTS |= {"gamma_rain": False, "hail": False} | {f"{process}_factor": 1.0 for process in PROCESSES}


def preset(name: str, version: str = "paper", /, **options: float | None) -> Values:
    """A scheme's parameters, in SI units. The options are those of ``preset`` in ``api_bulk.f90``."""
    given = _DEFAULTS | {option: value for option, value in options.items() if value is not None}
    names, values, refusal = core.api_bulk.preset(name, version, *named_values(given))
    check_refusal(refusal)
    return dict(zip(names.decode().split(), values.tolist(), strict=False))
