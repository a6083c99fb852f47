"""Dependent defaults: the values of keys that are left out, where these depend on other keys."""

from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple, TypeVar

from gustfront.settings.releases import FIRST
from gustfront.settings.schema import Settings

_S = TypeVar("_S", bound=Settings)


class _Rule(NamedTuple):
    group: str
    keys: str  #: separated by blanks
    depends_on: str  #: likewise, each as ``group.key``
    defaults: Callable[[Any], Mapping[str, Any]]  #: of ``keys`` at least, from all the settings


def _column(settings: Any) -> Mapping[str, Any]:
    from gustfront.models.downdraft.closure import dependent_defaults

    return dependent_defaults(settings.downdraft)


def _downburst(settings: Any) -> Mapping[str, Any]:
    options = settings.downburst.build()
    return {
        "dr_m": options.ring_width,
        "dz_m": options.level_depth,
        "outer_radius_m": None if options.ambient_wind else options.reach,
        "output_every_s": options.output_every,
        "average_from_s": options.mean_start,
    }


def _precision(settings: Any) -> Mapping[str, Any]:
    """Single precision holds θ to 3e-5 K. A storm does not notice, but a very short step would lose its changes."""
    group = settings.squall_line
    return {"precision": "single" if group.moist and group.dt_s >= 1 else "double"}


def _scheme(settings: Any) -> Mapping[str, Any]:
    return dict(settings.microphysics.defaults())


def _polarimetry(settings: Any) -> Mapping[str, Any]:
    """Stones of up to 9 mm, as in the thesis, would need 10 g/m3 to give 65 dBZ."""
    group = settings.precipitation
    is_legacy = hasattr(settings, "downdraft") and settings.downdraft.numerics == "legacy"
    retrieval = group.retrieval or ("thesis" if is_legacy else "gamma")
    has_radar_values = not hasattr(group, "zh_dbz") or group.given("zh_dbz") or group.place_keys()
    return {
        "retrieval": retrieval,
        "largest_ice_mm": 25.0 if retrieval == "gamma" and has_radar_values and not is_legacy else 9.0,
        "scattering": "rayleigh" if retrieval == "exact" else "tmatrix",
    }


def _coupled(settings: Any) -> Mapping[str, Any]:
    """The first release coupled with the paper's constants. Only the scheme ``lin`` has the threshold."""
    if settings.retrieval.method != "coupled":
        return {}
    is_first = settings.experiment.defaults == FIRST
    defaults = {"diffusivity_m2_per_s": 2500.0 if is_first else 0.0}
    scheme = settings.microphysics
    if scheme is None or scheme.scheme == "lin":
        threshold = scheme.ice_threshold_g_per_kg if scheme else None
        defaults["ice_threshold_g_per_kg"] = threshold or (1.0 if is_first else 0.0)
    return defaults


#: In order: a rule may use what an earlier one has set.
_RULES = (
    _Rule("precipitation", "retrieval", "downdraft.numerics", _polarimetry),
    _Rule("precipitation", "largest_ice_mm", "downdraft.numerics precipitation.retrieval", _polarimetry),
    _Rule("downdraft", "scattering", "precipitation.retrieval", _polarimetry),
    _Rule("retrieval", "diffusivity_m2_per_s", "retrieval.method", _coupled),
    _Rule(
        "retrieval",
        "ice_threshold_g_per_kg",
        "retrieval.method microphysics.scheme microphysics.ice_threshold_g_per_kg",
        _coupled,
    ),
    _Rule("downdraft", "perturbation_pressure", "downdraft.numerics", _column),
    _Rule(
        "downdraft",
        "closure lateral_mixing collisions",
        "downdraft.numerics downdraft.perturbation_pressure downdraft.closure",
        _column,
    ),
    _Rule(
        "downburst", "dr_m dz_m outer_radius_m", "downburst.radius_m downburst.dr_m downburst.ambient_wind", _downburst
    ),
    _Rule("downburst", "average_from_s", "downburst.duration_s downburst.ambient_wind", _downburst),
    _Rule("downburst", "output_every_s", "downburst.ambient_wind", _downburst),
    _Rule("squall_line", "precision", "squall_line.moist squall_line.dt_s", _precision),
    _Rule("microphysics", "version hail", "microphysics.scheme", _scheme),
)


def _with_values(settings: _S, name: str, values: Mapping[str, Any]) -> _S:
    """The settings with these values in one group. They do not count as stated by the user."""
    group = getattr(settings, name)
    changed = type(group).model_construct(group.model_fields_set, **{**dict(group), **values})
    return settings.model_copy(update={name: changed})


def _with_first_scheme(settings: _S) -> _S:
    """The first release's rutledge_hobbs had no Bergeron growth, and its rain and snow collided with efficiency 1."""
    scheme = getattr(settings, "microphysics", None)
    if scheme is None or scheme.scheme != "rutledge_hobbs":
        return settings
    named = {process.lower() for process in scheme.on + scheme.off}
    values = {"off": scheme.off + tuple(process for process in ("psfi", "psfw") if process not in named)}
    if scheme.rain_snow_efficiency is None:
        values["rain_snow_efficiency"] = 1.0
    return _with_values(settings, "microphysics", values)


def with_defaults(settings: _S, varied: Collection[tuple[str, str]] = ()) -> _S:
    """Fill in the dependent defaults. Those that depend on a key ``varied`` by an ensemble are left to its members."""
    varied_names = {f"{group}.{key}" for group, key in varied}
    for rule in _RULES:
        group = getattr(settings, rule.group, None)
        if group is None or varied_names.intersection(rule.depends_on.split()):
            continue
        missing = [key for key in rule.keys.split() if getattr(group, key) is None]
        if missing:
            defaults = rule.defaults(settings)
            settings = _with_values(settings, rule.group, {key: defaults.get(key) for key in missing})
    if dict(settings)["experiment"].defaults == FIRST and "microphysics.scheme" not in varied_names:
        return _with_first_scheme(settings)
    return settings


def dependent_keys(changed: Collection[tuple[str, str]]) -> set[tuple[str, str]]:
    """The other keys whose defaults depend on any of these, each as its group and its name."""
    names = {f"{group}.{key}" for group, key in changed}
    rules = [rule for rule in _RULES if names.intersection(rule.depends_on.split())]
    return {(rule.group, key) for rule in rules for key in rule.keys.split()} - set(changed)
