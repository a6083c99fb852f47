"""The species and processes of the Fortran library, with their descriptions."""

from collections.abc import Iterable
from typing import Literal, NamedTuple, cast

from gustfront._core.extension import core
from gustfront._units.variables import Meaning
from gustfront.errors import InputError

Species = Literal["cloud", "rain", "ice", "snow", "graupel"]


def check_refusal(refusal: bytes) -> None:
    """Raise the reason for which the core did nothing, if it gave one."""
    if refusal.strip():
        raise InputError(refusal.decode().strip())


def _words(fields: Iterable[bytes]) -> list[str]:
    return [field.decode().strip() for field in fields]


_ENTRIES, _PROCESS_COUNT, FASTEST_FALL = core.api_bulk.catalogue_size()


def _symbols(*, numbers: bool) -> dict[str, str]:
    entries = (core.api_bulk.describe_water(entry + 1) for entry in range(_ENTRIES))
    return dict(_words([kind, symbol]) for symbol, kind, is_number in entries if bool(is_number) == numbers)


#: The names of the mixing ratio and of the number of each kind of water, in the core's order.
MASS_OF, NUMBER_OF = _symbols(numbers=False), _symbols(numbers=True)
MASSES, NUMBERS = tuple(MASS_OF.values()), tuple(NUMBER_OF.values())
SPECIES = cast(tuple[Species, ...], tuple(NUMBER_OF))
FROZEN = ("ice", "snow", "graupel")


class Process(NamedTuple):
    """A process moves mass from its donor to its receiver or, if the two are the same, changes a number."""

    donor: str
    receiver: str
    description: str

    @property
    def meaning(self) -> Meaning:
        return Meaning("kg-1 s-1" if self.donor == self.receiver else "kg kg-1 s-1", self.description)


_DESCRIPTIONS = {
    "pcond": "condensation, or evaporation of cloud where negative",
    "praut": "autoconversion of cloud to rain",
    "pracw": "collection of cloud by rain",
    "prevp": "evaporation of rain",
    "pint": "nucleation of cloud ice",
    "pdepi": "deposition on cloud ice",
    "psdep": "deposition on snow",
    "pgdep": "deposition on graupel",
    "pisub": "sublimation of cloud ice",
    "pssub": "sublimation of snow",
    "pgsub": "sublimation of graupel",
    "pconv": "growth of cloud ice into snow",
    "psaut": "aggregation of cloud ice into snow",
    "psfi": "Bergeron growth of cloud ice into snow",
    "psfw": "cloud taken up in Bergeron growth",
    "piacw": "riming of cloud ice",
    "psacw": "riming of snow",
    "psacw_graupel": "rime on snow that becomes graupel",
    "pwacs": "rimed snow that becomes graupel",
    "pgacw": "riming of graupel",
    "psaci": "collection of cloud ice by snow",
    "pgaci": "collection of cloud ice by graupel",
    "pgacs": "collection of snow by graupel",
    "pgacr": "collection of rain by graupel",
    "praci": "cloud ice collected by rain, making snow",
    "praci_graupel": "cloud ice collected by rain, making graupel",
    "piacr": "rain frozen by cloud ice, making snow",
    "piacr_graupel": "rain frozen by cloud ice, making graupel",
    "psacr": "rain frozen on snow",
    "psacr_graupel": "rain frozen on snow, making graupel",
    "pracs_graupel": "snow collected by rain, making graupel",
    "pimul_snow": "splintering of rime on snow",
    "pimul_graupel": "splintering of rime on graupel",
    "pifr": "heterogeneous freezing of cloud",
    "pgfr": "heterogeneous freezing of rain",
    "pihom": "homogeneous freezing of cloud",
    "pghom": "homogeneous freezing of rain",
    "pimlt": "melting of cloud ice",
    "psmlt": "melting of snow",
    "pgmlt": "melting of graupel",
    "pracs": "melting snow collected by rain",
    "pmltev": "evaporation of melting snow",
    "pmltge": "evaporation of melting graupel",
    "psshr": "cloud collected by melting snow and shed",
    "pgshr": "cloud collected by wet graupel and shed",
    "ncact": "droplets activated",
    "nragg": "raindrops lost by self-collection",
    "nrbrk": "raindrops made by breakup",
    "nsagg": "snowflakes lost by aggregation",
    "ngacr": "raindrops collected by melting graupel",
    "ngshr": "raindrops that melting graupel sheds in their place",
}


def _from_core() -> dict[str, Process]:
    described = (_words(core.api_bulk.describe_process(index + 1)) for index in range(_PROCESS_COUNT))
    return {name: Process(donor, receiver, _DESCRIPTIONS[name]) for name, donor, receiver in described}


#: Every process, by name, in the core's order.
PROCESSES = _from_core()
