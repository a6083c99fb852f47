"""The rate of each process, and the heat that it releases."""

from collections.abc import Mapping
from typing import Any

from gustfront._core.arguments import check_flags
from gustfront._core.extension import core
from gustfront._core.formulae import as_array, broadcast
from gustfront._core.limits import check_number
from gustfront._units.signatures import BY_NAME, pointwise
from gustfront.constants import CP_DRY, L_FUSION
from gustfront.errors import InputError
from gustfront.microphysics.bulk.catalogue import FROZEN, MASSES, NUMBERS, PROCESSES, check_refusal
from gustfront.microphysics.bulk.schemes import Scheme
from gustfront.microphysics.bulk.states import State, read_state
from gustfront.thermodynamics import latent_heat

__all__ = ["PROCESSES", "RATE_MEANINGS", "latent_heating", "process_rates"]

RATE_MEANINGS = {name: process.meaning for name, process in PROCESSES.items()}
RATE_UNITS = {name: meaning.units for name, meaning in RATE_MEANINGS.items()}


@pointwise(RATE_UNITS, state=BY_NAME)
def process_rates(scheme: Scheme, state: State, dt: float = 1.0, *, limited: bool = False) -> Any:
    """Return the rate of each of a scheme's processes.

    Parameters
    ----------
    scheme : Scheme
        From :func:`bulk_scheme`.
    state : xarray.Dataset or dict
        ``pressure`` (Pa), ``temperature`` (K), any of the scheme's ``variables`` (kg/kg, and per kg for numbers), and
        optionally ``dry_density`` (kg/m3).
    dt : float
        The time over which sudden processes are spread (s).
    limited : bool
        Whether to give the rates that a step of ``dt`` applies, in place of those of the formulae.

    Returns
    -------
    xarray.Dataset or dict
        As ``state`` is. Each rate by name: kg/kg/s, or per kg and second for those of number.

    Examples
    --------
    >>> from gustfront.microphysics.bulk import bulk_scheme, process_rates
    >>> cloud = {"pressure": 90e3, "temperature": 290.0, "qc": 1.5e-3}
    >>> f"{process_rates(bulk_scheme('kessler'), cloud)['praut']:.1e}"
    '5.0e-07'
    """
    check_flags(limited=limited)
    check_number("dt", dt, 1e-6, 1e5)
    cells = read_state(scheme, state)
    table = cells.columns(*PROCESSES)
    if table.size:
        water = cells.columns(*MASSES, *NUMBERS)
        table, refusal = core.api_bulk.rates_at_points(
            *scheme.packed, dt, limited, len(PROCESSES), water=water, **cells.air()
        )
        check_refusal(refusal)
    rates = dict(zip(PROCESSES, table.T, strict=True))
    return cells.wrap({name: rates[name] for name in scheme.processes}, RATE_MEANINGS)


def _as_rate(name: str, rate: Any, like_temperature: Any) -> Any:
    """A rate that can be multiplied by a function of temperature. Arrays keep their labels and their precision."""
    if not (hasattr(rate, "dims") and hasattr(like_temperature, "dims")):
        broadcast(**{name: rate, "temperature": like_temperature})
    return rate if hasattr(rate, "dtype") else as_array(name, rate)[()]


@pointwise("K s-1", rates=RATE_UNITS)
def latent_heating(rates: Mapping[Any, Any], temperature: Any) -> dict[str, Any]:
    """Return the warming by each process that changes the phase of water: its rate times L/cp.

    Parameters
    ----------
    rates : xarray.Dataset or dict
        Rates by process (kg/kg/s), as :func:`process_rates` gives them. Other entries are passed over.
    temperature : array_like
        Of the air (K), for the latent heat.

    Returns
    -------
    dict
        The warming by process (K/s).

    Examples
    --------
    >>> from gustfront.microphysics.bulk import latent_heating
    >>> round(float(latent_heating({"prevp": 1e-6}, 273.15)["prevp"]), 5)
    -0.00249
    """
    if not isinstance(rates, Mapping):
        raise InputError("rates must be a Dataset or a dict of rates by process, as process_rates gives")
    vaporisation = latent_heat(temperature)
    rates = {name: _as_rate(name, rates[name], vaporisation) for name in PROCESSES if name in rates}

    def heat_content(kind: str) -> Any:
        return vaporisation if kind == "vapour" else -L_FUSION if kind in FROZEN else 0.0

    def phase(kind: str) -> tuple[bool, bool]:
        return kind == "vapour", kind in FROZEN

    return {
        name: rates[name] * (heat_content(process.donor) - heat_content(process.receiver)) / CP_DRY
        for name, process in PROCESSES.items()
        if name in rates and phase(process.donor) != phase(process.receiver)
    }
