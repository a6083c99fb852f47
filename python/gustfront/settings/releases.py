"""The defaults of earlier releases, and which release resolved a stored namelist. See docs/upgrading.md."""

from collections.abc import Mapping
from typing import Any, Final, Literal

Groups = dict[str, dict[str, Any]]
#: What ``&experiment defaults`` takes. The first two releases share a version, so their commits tell them apart.
Release = Literal["0.1.0+4a7e9f6", "0.1.0+9ef227f", "0.2.0"]
FIRST: Final = "0.1.0+4a7e9f6"
SECOND: Final = "0.1.0+9ef227f"  # its defaults are those of 0.2.0

#: By group and key. Those that depend on another group are in defaults.py.
FIRST_DEFAULTS: Groups = {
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
    "kinematic": {"boundary": "grid"},
    "map": {"every_column": True},
}

#: Keys that the first two releases wrote into every resolved group, and that nobody writes all of by hand.
_ALWAYS_RESOLVED = {
    "downdraft": "numerics top_m dz_m dt_s courant duration_s output_every_s radius_m dynamic_entrainment shedding "
    "dry_ice breakup rain_bins ice_bins spectra",
    "barnes": "method passes gamma average_reflectivity min_echo_fraction storm_u_m_per_s storm_v_m_per_s "
    "response_direction",
    "kinematic": "duration_s courant max_dt_s check_every_s steady_tolerance inflow_observed rates",
    "squall_line": "dt_s moist sides mixing bubble_in_temperature cold_pool_depth_m front_theta_k",
    "retrieval": "method smoothing tendency find_frame coriolis_per_s average_along_line",
    "microphysics": "scheme rain_distribution hail",
}


def release_defaults(release: str | None, group: str, stated: Mapping[str, Any]) -> dict[str, Any]:
    """The defaults of a release that differ from today's, for a group in which these values are stated."""
    if release != FIRST:
        return {}
    if group == "winds" and stated.get("flow") == "narrow_cold_front":
        return {"case": "rearward"}
    return FIRST_DEFAULTS.get(group, {})


def _lacks_keys_of_second_release(groups: Groups) -> bool:
    """Whether this is a resolved namelist, without a key that the second release would have written."""
    resolved = {name for name, keys in _ALWAYS_RESOLVED.items() if groups.get(name, {}).keys() >= set(keys.split())}
    if "downdraft" in resolved:
        return "rain_in_outflow" not in groups["downdraft"]
    if "barnes" in resolved and groups.get("experiment", {}).get("kind") == "grid":
        return "precipitation" not in groups
    if "microphysics" in resolved and resolved & {"kinematic", "squall_line", "retrieval"}:
        return "version" not in groups["microphysics"]
    if "retrieval" in resolved:
        winds = groups.get("winds", {})
        if winds.get("flow") == "narrow_cold_front":
            return "case" not in winds
        return groups["retrieval"]["method"] == "coupled" and "ice_threshold_g_per_kg" not in groups["retrieval"]
    return False


def release_of(groups: Groups, *, stored: bool) -> str | None:
    """The release whose defaults a namelist has, or None if it does not show. A ``stored`` one is from a run's file."""
    if "defaults" in groups.get("experiment", {}):
        release: str | None = groups["experiment"]["defaults"]
        return release
    if _lacks_keys_of_second_release(groups):
        return FIRST
    return SECOND if stored else None
