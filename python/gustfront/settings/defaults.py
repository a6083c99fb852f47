"""Defaults that follow other keys, and those that were different in an earlier release."""

from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple, TypeVar

from gustfront.settings.schema import Group, Settings

Groups = dict[str, dict[str, Any]]
_S = TypeVar("_S", bound=Settings)


class _Followers(NamedTuple):
    group: str
    keys: tuple[str, ...]
    leaders: tuple[str, ...]  #: what their defaults depend on, each as ``group.key``
    values: Callable[[Any], Mapping[str, Any]]  #: of those keys at least, from all the settings


def _column(settings: Any) -> Mapping[str, Any]:
    from gustfront.models.downdraft.closure import follow

    return follow(settings.downdraft)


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
    group, column = settings.precipitation, getattr(settings, "downdraft", None)
    is_legacy = column is not None and column.numerics == "legacy"
    retrieval = group.retrieval or ("thesis" if is_legacy else "gamma")
    retrieved = not hasattr(group, "zh_dbz") or group.given("zh_dbz") or group.place_keys()
    return {
        "retrieval": retrieval,
        "largest_ice_mm": 25.0 if retrieval == "gamma" and retrieved and not is_legacy else 9.0,
        "scattering": "rayleigh" if retrieval == "exact" else "tmatrix",
    }


def _coupled(settings: Any) -> Mapping[str, Any]:
    scheme, coupled = settings.microphysics, settings.retrieval.method == "coupled"
    threshold = (scheme and scheme.ice_threshold_g_per_kg) or 0.0
    return {
        "diffusivity_m2_per_s": 0.0 if coupled else None,
        "ice_threshold_g_per_kg": threshold if coupled and (scheme is None or scheme.scheme == "lin") else None,
    }


_FOLLOWERS = (
    _Followers("precipitation", ("retrieval",), ("downdraft.numerics",), _polarimetry),
    _Followers("precipitation", ("largest_ice_mm",), ("downdraft.numerics", "precipitation.retrieval"), _polarimetry),
    _Followers("downdraft", ("scattering",), ("precipitation.retrieval",), _polarimetry),
    _Followers("retrieval", ("diffusivity_m2_per_s",), ("retrieval.method",), _coupled),
    _Followers(
        "retrieval",
        ("ice_threshold_g_per_kg",),
        ("retrieval.method", "microphysics.scheme", "microphysics.ice_threshold_g_per_kg"),
        _coupled,
    ),
    _Followers("downdraft", ("perturbation_pressure",), ("downdraft.numerics",), _column),
    _Followers(
        "downdraft",
        ("closure", "lateral_mixing", "collisions"),
        ("downdraft.numerics", "downdraft.perturbation_pressure", "downdraft.closure"),
        _column,
    ),
    _Followers(
        "downburst",
        ("dr_m", "dz_m", "outer_radius_m"),
        ("downburst.radius_m", "downburst.dr_m", "downburst.ambient_wind"),
        _downburst,
    ),
    _Followers("downburst", ("average_from_s",), ("downburst.duration_s", "downburst.ambient_wind"), _downburst),
    _Followers("downburst", ("output_every_s",), ("downburst.ambient_wind",), _downburst),
    _Followers("squall_line", ("precision",), ("squall_line.moist", "squall_line.dt_s"), _precision),
    _Followers("microphysics", ("version", "hail"), ("microphysics.scheme",), _scheme),
)

#: Keys that a resolved &downdraft has always held, and nobody writes all of.
_RESOLVED_DOWNDRAFT = {
    "numerics", "top_m", "dz_m", "dt_s", "courant", "duration_s", "output_every_s", "radius_m", "dynamic_entrainment",
    "shedding", "dry_ice", "breakup", "rain_bins", "ice_bins", "spectra",
}  # fmt: skip
_RESOLVED_BARNES = {
    "method", "passes", "gamma", "average_reflectivity", "min_echo_fraction", "storm_u_m_s", "storm_v_m_s",
    "response_direction",
}  # fmt: skip
#: Likewise for the other models that take a bulk scheme. Their &microphysics has since gained ``version``.
_RESOLVED_WITH_SCHEME = {
    "kinematic": {"duration_s", "courant", "max_dt_s", "check_every_s", "steady_tolerance", "inflow_observed", "rates"},
    "squall_line": {"dt_s", "moist", "sides", "mixing", "bubble_in_temperature", "cold_pool_depth_m", "front_theta_k"},
}
_BERGERON = ("psfi", "psfw")
#: The values, by group and key, with which release 0.1.0's defaults are had today.
EARLIER_DEFAULTS: Groups = {
    "downdraft": {
        "perturbation_pressure": False,
        "closure": "cylinder",
        "lateral_mixing": 0.1,
        "collisions": False,
        "rain_in_outflow": False,
        "scattering": "rayleigh",
    },
    "precipitation": {"retrieval": "thesis", "largest_ice_mm": 9.0},
    "radar": {"blend_volumes": True},
    "squall_line": {"precision": "double"},
    "map": {"every_column": True},
}
#: By group that works on winds: keys that only a resolved one holds all of, and release 0.1.0's values of new keys.
_EARLIER_IN_WINDS: dict[str, tuple[set[str], dict[str, Any]]] = {
    "kinematic": (
        {"courant", "max_dt_s", "check_every_s", "steady_tolerance", "inflow_observed", "rates", "latent_heating"},
        {"boundary": "grid"},
    ),
    "retrieval": ({"method", "smoothing", "tendency", "find_frame", "coriolis_per_s", "average_along_line"}, {}),
}


def _unstated(group: Group, values: Mapping[str, Any]) -> Group:
    """The group with these values, which do not count as the user's."""
    return type(group).model_construct(group.model_fields_set, **{**dict(group), **values})


def with_defaults(settings: _S, varied: Collection[tuple[str, str]] = ()) -> _S:
    """Give a value to each key whose default follows others, unless one of those is ``varied`` by an ensemble."""
    changing = {f"{group}.{key}" for group, key in varied}
    for rule in _FOLLOWERS:
        group = getattr(settings, rule.group, None)
        if (
            group
            and changing.isdisjoint(rule.leaders)
            and (keys := [k for k in rule.keys if getattr(group, k) is None])
        ):
            values = rule.values(settings)
            settings = settings.model_copy(update={rule.group: _unstated(group, {key: values[key] for key in keys})})
    return settings


def followers_of(changed: Collection[tuple[str, str]]) -> set[tuple[str, str]]:
    """The keys whose defaults depend on any of these, each as its group and its name."""
    names = {f"{group}.{key}" for group, key in changed}
    return {(rule.group, key) for rule in _FOLLOWERS if names & {*rule.leaders} for key in rule.keys} - {*changed}


def is_of_first_release(groups: Groups) -> bool:
    """Whether this is a namelist of a model, or of a grid, as release 0.1.0 resolved it."""
    if groups.get("experiment", {}).get("kind") == "grid":
        return groups.get("barnes", {}).keys() >= _RESOLVED_BARNES and "precipitation" not in groups
    scheme = groups.get("microphysics", {}).keys()
    if any(groups.get(name, {}).keys() >= keys for name, keys in _RESOLVED_WITH_SCHEME.items()):
        return scheme >= {"scheme", "rain_distribution", "hail"} and "version" not in scheme
    stated = groups.get("downdraft", {}).keys()
    return stated >= _RESOLVED_DOWNDRAFT and "rain_in_outflow" not in stated


def _earlier_scheme(stated: Mapping[str, Any]) -> dict[str, Any]:
    """Release 0.1.0's rutledge_hobbs had no Bergeron growth, and its rain and snow collided with an efficiency of 1."""
    if str(stated.get("scheme")).lower() != "rutledge_hobbs":
        return {}
    given = (stated.get(key) or () for key in ("on", "off"))
    on, off = (tuple(names) if isinstance(names, list | tuple) else (names,) for names in given)
    named = {str(name).lower() for name in (*on, *off)}
    efficiency = stated.get("rain_snow_efficiency")
    return {
        "off": (*off, *(name for name in _BERGERON if name not in named)),
        "rain_snow_efficiency": 1.0 if efficiency is None else efficiency,
    }


def _migrate_winds(groups: Groups) -> None:
    """Release 0.1.0 had another cold front, ran the kinematic model in gaps, and coupled with the paper's constants."""
    for name, (resolved, earlier) in _EARLIER_IN_WINDS.items():
        stated, winds = groups.get(name, {}), groups.get("winds", {})
        if stated.keys() >= resolved and winds.keys() >= {"rotate_deg", "storm_u_m_per_s", "storm_v_m_per_s"}:
            groups[name] = earlier | stated
            if winds.get("flow") == "narrow_cold_front":
                winds.setdefault("case", "rearward")
            if stated.get("method") == "coupled":
                groups[name].setdefault("diffusivity_m2_per_s", 2500.0)
                scheme = groups.get("microphysics", {"scheme": "lin"})
                if scheme.get("scheme") == "lin" and "version" not in scheme:
                    groups[name].setdefault("ice_threshold_g_per_kg", 1.0)


def migrate(groups: Groups) -> None:
    """Add to a resolved namelist of an earlier release the keys that make it give what it gave."""
    _migrate_winds(groups)
    if is_of_first_release(groups):
        if "barnes" in groups:
            groups.setdefault("precipitation", {})
        if groups.get("experiment", {}).get("kind") == "downdraft_map":
            groups.setdefault("map", {})
        for name in EARLIER_DEFAULTS.keys() & groups.keys():
            groups[name] = EARLIER_DEFAULTS[name] | groups[name]
        if "microphysics" in groups:
            groups["microphysics"] |= _earlier_scheme(groups["microphysics"])


def _as_first_released(settings: _S) -> _S:
    """The settings with release 0.1.0's defaults for the keys that the user left out, to resume one of its runs."""
    groups, changes = settings.groups(), {}
    for name in EARLIER_DEFAULTS.keys() & groups.keys():
        stated = groups[name].model_fields_set
        changes[name] = _unstated(groups[name], {k: v for k, v in EARLIER_DEFAULTS[name].items() if k not in stated})
    if scheme := groups.get("microphysics"):
        changes["microphysics"] = _unstated(scheme, _earlier_scheme(dict(scheme)))
    return settings.model_copy(update=changes)


def as_begun(settings: _S, stored: Groups) -> _S:
    """The settings that resume a run of this ``stored`` namelist, with its release's defaults and precision."""
    if is_of_first_release(stored):
        return _as_first_released(settings)
    line, precision = settings.groups().get("squall_line"), stored.get("squall_line", {}).get("precision")
    if line and precision and "precision" not in line.model_fields_set:
        return settings.model_copy(update={"squall_line": _unstated(line, {"precision": precision})})
    return settings
