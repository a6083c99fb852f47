"""A scheme: a published preset, with the user's changes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from inspect import signature
from numbers import Real
from typing import Literal, cast, get_args

from gustfront._core.arguments import check_kind
from gustfront._core.bulk_options import FALL_SPEED_RANGES, NUMERIC_OPTIONS
from gustfront._core.extension import named_values
from gustfront._core.formulae import Array
from gustfront._core.limits import check_choice, check_number
from gustfront._units.signatures import with_units
from gustfront.errors import InputError
from gustfront.microphysics.bulk.catalogue import FASTEST_FALL, MASS_OF, NUMBER_OF, PROCESSES, SPECIES, Species
from gustfront.microphysics.bulk.presets import NOT_GIVEN, Values, preset

SchemeName = Literal["rutledge_hobbs", "lin", "morrison", "kessler"]
Version = Literal["paper", "revised", "cm1"]

_NARROWEST_SHAPE = 30.0
_LARGEST_FACTOR = 1000.0  # on a process' rate; far beyond any rate's uncertainty
_FLOATING_CAP = 2.0  # m/s: on the mean speeds of a species that the user makes fall
# The switch without which a parameter does nothing.
_NEEDS = {"ice_most_crystals": "resolved_ice", "ice_threshold": "psaut", "rain_snow_efficiency": "snow_carried"}

_SWITCHES = ["pcond", "ncact", "resolved_ice"]
_SWITCHES += [f"{name}_{key}" for name in SPECIES for key in ("carried", "two_moment")]
_PROCESS_NAMES = (*PROCESSES, "pimul")
_PARAMETERS = {*preset("morrison")}


def _fault(values: Mapping[str, float]) -> str:
    """What keeps the core from running these parameters safely; empty if nothing does."""
    if odd := _PARAMETERS ^ values.keys():
        return f"{min(map(str, odd)):.40} is missing or unknown"
    for name, value in values.items():
        if not (isinstance(value, float | int | Real) and abs(value) < 1e100):
            return f"{name} is not a finite number"
        if value < 0 and "_speed_" not in name:
            return f"{name} is negative"
        if name in PROCESSES and value > _LARGEST_FACTOR:
            return f"{name} is over {_LARGEST_FACTOR:g}"
    if odd := {name for name in _SWITCHES if values[name] not in (0, 1)}:
        return f"{min(odd)} is neither 0 nor 1"
    for name in SPECIES:
        for key, most in (("fastest", FASTEST_FALL), ("shape", _NARROWEST_SHAPE)):
            if values[f"{name}_{key}"] > most:
                return f"{name}_{key} is over {most:g}"
    cloud, rain, ice, snow, graupel = (values[f"{name}_carried"] for name in SPECIES)
    if not (cloud and rain and ice == snow >= graupel):
        return "it must carry cloud and rain, ice and snow together, and graupel only with them"
    return ""


@with_units()
@dataclass(frozen=True)
class Scheme:
    """A bulk scheme. Make one with :func:`bulk_scheme`. It prints as the call that would make it again.

    Parameters
    ----------
    name : str
        What messages call it.
    parameters : mapping
        Every parameter and switch, in SI units. To change one that has no option, copy those of another scheme.
        A process' entry is the factor on its rate, and 0 if it is off.

    Examples
    --------
    >>> from gustfront.microphysics.bulk import Scheme, bulk_scheme
    >>> wetter = Scheme("wetter", {**bulk_scheme().parameters, "riming_efficiency": 1.0})
    >>> wetter.species
    ('cloud', 'rain', 'ice', 'snow', 'graupel')
    """

    name: str
    parameters: Mapping[str, float]
    _call: str = field(default="", init=False, compare=False)  # of bulk_scheme, if that made it

    def __post_init__(self) -> None:
        check_kind("a scheme's name", self.name, str)
        check_kind("a scheme's parameters", self.parameters, Mapping)
        object.__setattr__(self, "parameters", dict(self.parameters))
        if fault := _fault(self.parameters):
            raise InputError(f"scheme {self.name!r:.40} cannot run: {fault}; make it with bulk_scheme")

    def __repr__(self) -> str:
        if self._call:
            return self._call
        changes = {name: dict(self.parameters.items() - preset(name).items()) for name in get_args(SchemeName)}
        nearest = min(changes, key=lambda name: len(changes[name]))
        listed = "".join(f", {key!r}: {float(value)!r}" for key, value in sorted(changes[nearest].items()))
        return f"Scheme({self.name!r}, {{**bulk_scheme({nearest!r}).parameters{listed}}})"

    @cached_property
    def packed(self) -> tuple[str, Array]:
        """The parameters as the core takes them."""
        return named_values(self.parameters)

    @property
    def species(self) -> tuple[Species, ...]:
        """The kinds of condensed water that it has."""
        return tuple(name for name in SPECIES if self.parameters[f"{name}_carried"])

    @property
    def masses(self) -> tuple[str, ...]:
        """The names of its mixing ratios, ``qv`` first."""
        return tuple(MASS_OF[name] for name in ("vapour", *self.species))

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of its mixing ratios, and then of the numbers that it predicts, in the core's order."""
        predicted = (name for name in self.species if self.parameters[f"{name}_two_moment"])
        return (*self.masses, *(NUMBER_OF[name] for name in predicted))

    @property
    def processes(self) -> tuple[str, ...]:
        """The names of the processes that are on."""
        return tuple(name for name in PROCESSES if self.parameters[name])


def _names(name: str, given: str | Iterable[str], choices: Iterable[str]) -> list[str]:
    listed = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    for item in listed:
        check_choice(name, item, choices)
    return listed


def _has_effect(parameter: str, values: Values) -> bool:
    species = parameter.partition("_")[0]
    if species == "autoconversion":
        return not values["drizzle_fits"]
    if parameter in _NEEDS:
        return bool(values[_NEEDS[parameter]])
    if parameter.endswith("intercept") and (values[f"{species}_two_moment"] or not values[parameter]):
        return False
    return bool(values[f"{species}_carried"])


def _in_si(options: Mapping[str, float | None]) -> Values:
    """The numeric options that have a value, by their parameters' names."""
    changes = {}
    for option, value in options.items():
        check_choice("an option", option, NUMERIC_OPTIONS)
        parameter, factor, low, high = NUMERIC_OPTIONS[option]
        if value is not None:
            check_number(option, value, low, high)
            changes[parameter] = factor * value
    return changes


def _fall_speeds(values: Values, laws: Mapping[str, Sequence[float] | None]) -> Values:
    changes: Values = {}
    for name, law in laws.items():
        if law is None:
            continue
        if not (isinstance(law, Sequence) and len(law) == 2 and values[f"{name}_carried"]):
            raise InputError(f"{name}_fall_speed takes a and b of V = a D**b (SI), in a scheme that has {name}")
        check_number(f"{name}_fall_speed a", law[0], *FALL_SPEED_RANGES["a"])
        check_number(f"{name}_fall_speed b", law[1], *FALL_SPEED_RANGES["b"])
        terms = {"speed_0": law[0], "speed_1": 0, "speed_2": 0, "speed_3": 0, "speed_power": law[1], "linear_speed": 0}
        changes |= {f"{name}_{term}": value for term, value in terms.items()}
        changes[f"{name}_fastest"] = values[f"{name}_fastest"] or _FLOATING_CAP
    return changes


def _covered(wish: str) -> list[str]:
    """A process and its variants: psacr covers psacr_graupel."""
    return [name for name in PROCESSES if wish in (name, name.partition("_")[0])]


def _by_process(wishes: Mapping[str, float]) -> Values:
    """What the user wants of each process. A variant that is named goes by its own name."""
    return {name: wishes.get(name, wanted) for wish, wanted in wishes.items() for name in _covered(wish)}


def _factors(scale: Mapping[str, float]) -> Values:
    check_kind("scale", scale, Mapping)
    for name in _names("scale", scale, _PROCESS_NAMES):
        check_number(f"the factor on {name}", scale[name], 0, _LARGEST_FACTOR)
    return {name: float(factor) for name, factor in scale.items()}


def _as_call(scheme: str, arguments: Mapping[str, object]) -> str:
    """The call of :func:`bulk_scheme`, without the arguments that have their defaults."""
    defaults = {name: one.default for name, one in signature(bulk_scheme).parameters.items()}
    stated = "".join(f", {name}={value!r}" for name, value in arguments.items() if value != defaults.get(name))
    return f"bulk_scheme({scheme!r}{stated})"


@with_units(rain_fall_speed="1", ice_fall_speed="1", snow_fall_speed="1", graupel_fall_speed="1")
def bulk_scheme(
    scheme: SchemeName = "morrison",
    *,
    moments: Literal[1, 2] | None = None,
    two_moment: Iterable[Species] | None = None,
    rain_distribution: Literal["exponential", "gamma"] = "exponential",
    hail: bool = False,
    rain_fall_speed: Sequence[float] | None = None,
    ice_fall_speed: Sequence[float] | None = None,
    snow_fall_speed: Sequence[float] | None = None,
    graupel_fall_speed: Sequence[float] | None = None,
    on: Iterable[str] = (),
    off: Iterable[str] = (),
    scale: Mapping[str, float] | None = None,
    version: Version = "paper",
    **numbers: float | None,
) -> Scheme:
    """Return a published bulk scheme, with any changes. The arguments are the keys of ``&microphysics``.

    Parameters
    ----------
    scheme : {"morrison", "rutledge_hobbs", "lin", "kessler"}
        Morrison et al. (2009), the rainband thesis, Braun and Houze (1994) or Kessler (1969).
    moments : {1, 2}, optional
        Of rain, snow and graupel. Only ``morrison`` can have two, and does by default.
    two_moment : list of str, optional
        The species whose number is predicted, in place of ``moments``.
    rain_distribution : {"exponential", "gamma"}
        Of one-moment rain. The second is that of Willis (1984).
    hail : bool
        Whether the graupel is dense, fast hail.
    rain_fall_speed, ice_fall_speed, snow_fall_speed, graupel_fall_speed : (float, float), optional
        a and b of V = a D**b, with V in m/s and D in m.
    on, off : list of str
        Processes to add and to leave out, by their names in ``PROCESSES``.
    scale : dict, optional
        Factors from 0 (off) to 1000 on the rates of mass and number of these processes, before the rates are limited.
        The saturation adjustment, ``pcond`` with ``ncact``, has no rate to scale.
    version : {"paper", "revised", "cm1"}
        Of ``morrison``. The revised scheme has the physics that was added later, such as the breakup of raindrops. The
        last also has the approximations of CM1 21.1, and gives that model's rates.
    **numbers : float
        Intercepts, densities and thresholds, each with its unit in its name, such as ``rain_n0_per_m4``. One that the
        scheme would not use is refused.

    Returns
    -------
    Scheme
        For the models, :func:`process_rates` and :func:`step_microphysics`.

    Examples
    --------
    >>> from gustfront.microphysics.bulk import bulk_scheme
    >>> bulk_scheme("morrison", moments=1, rain_n0_per_m4=2e6).variables
    ('qv', 'qc', 'qr', 'qi', 'qs', 'qg', 'nc', 'ni')
    >>> bulk_scheme("kessler", scale={"prevp": 0.5})
    bulk_scheme('kessler', scale={'prevp': 0.5})
    """
    check_choice("scheme", scheme, get_args(SchemeName))
    check_choice("version", version, get_args(Version))
    check_choice("moments", moments, (None, 1, 2))
    check_choice("rain_distribution", rain_distribution, ("exponential", "gamma"))
    check_choice("hail", hail, (False, True))
    on = _names("on", on, _PROCESS_NAMES)
    off = _names("off", off, _PROCESS_NAMES)
    if both := sorted({*on} & {*off}):
        raise InputError(f"{both[0]} is in both on and off; take it out of one")
    scale = {} if scale is None else _factors(scale)
    factors = _by_process(scale)
    changes = _in_si(numbers)
    wishes = _by_process(dict.fromkeys(on, 1) | dict.fromkeys(off, 0))
    wishes |= {f"{name}_factor": factor for name, factor in factors.items()}
    if two_moment is not None:
        two_moment = cast(list[Species], _names("two_moment", two_moment, SPECIES))
        wishes |= {name: name in two_moment for name in SPECIES}
    wishes["droplet_number"] = changes.pop("cloud_number", NOT_GIVEN)
    wishes["plate_fraction"] = changes.pop("plate_fraction", NOT_GIVEN)
    values = preset(scheme, version, moments=moments, gamma_rain=rain_distribution == "gamma", hail=hail, **wishes)
    for wish in on:
        if not any(values[name] or factors.get(name) == 0 for name in _covered(wish)):
            raise InputError(f"{wish} cannot be switched on: the scheme does not predict what it acts on")
    for wish, factor in scale.items():
        if factor and not any(values[name] for name in _covered(wish)):
            raise InputError(f"{wish} cannot be scaled: it is off in this scheme")
    for option, (parameter, *_) in NUMERIC_OPTIONS.items():
        if parameter in changes and not _has_effect(parameter, values):
            raise InputError(f"{option} has no effect in scheme '{scheme}' with these moments and processes")
    if snow_fall_speed is not None and numbers.get("plate_fraction") is not None:
        raise InputError("give plate_fraction or snow_fall_speed, not both")
    laws = {"rain": rain_fall_speed, "ice": ice_fall_speed, "snow": snow_fall_speed, "graupel": graupel_fall_speed}
    made = Scheme(scheme, values | changes | _fall_speeds(values, laws))
    given: dict[str, object] = {"version": version, "moments": moments, "two_moment": two_moment, "hail": hail}
    given |= {"rain_distribution": rain_distribution, "on": on or (), "off": off or (), "scale": scale or None}
    given |= {f"{name}_fall_speed": tuple(map(float, law)) for name, law in laws.items() if law is not None}
    given |= {option: float(value) for option, value in numbers.items() if value is not None}
    object.__setattr__(made, "_call", _as_call(scheme, given))
    return made
