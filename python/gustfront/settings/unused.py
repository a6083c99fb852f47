"""Warn of keys that the other settings leave without effect.

They are not refused, since one namelist often serves several runs through ``--set`` or ``&ensemble vary``.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from gustfront.errors import warn
from gustfront.settings.cluster import LOCAL
from gustfront.settings.kinds import ExperimentSettings
from gustfront.settings.precipitation import PrecipitationGroup


class _Rule(NamedTuple):
    group: str
    keys: tuple[str, ...]  #: the keys, or how they begin
    idle: Callable[[Any, Any], object]  #: whether they do nothing, from their group and all the settings
    when: str


def _has_no_ice(group: Any, _: Any) -> bool:
    return (
        hasattr(group, "zh_dbz")
        and group.largest_ice_mm != 9
        and not (group.given("zh_dbz", "range_km", "latitude_deg") or group.amount_keys("ice"))
    )


def _has_no_place(_: Any, settings: Any) -> bool:
    group = getattr(settings, "precipitation", None)
    return isinstance(group, PrecipitationGroup) and not group.place_keys()


def _lacks_distributions(_: Any, settings: Any) -> bool:
    kind = settings.experiment.kind
    return kind == "grid" and not (settings.grid.size_distributions or settings.radar.correct_attenuation)


def _is_unfelt_shear(group: Any, settings: Any) -> bool:
    still = settings.is_column or (settings.experiment.kind == "downburst" and not settings.downburst.ambient_wind)
    return bool(group.shear_per_s) and still


def _cloud_rules(group: str) -> tuple[_Rule, ...]:
    return (
        _Rule(group, ("cold_pool_",), lambda g, _: g.start != "cold_pool", "unless start = 'cold_pool'"),
        _Rule(group, ("start_x_km",), lambda g, _: g.start == "none", "with start = 'none'"),
        _Rule(group, ("mixing", "closure"), lambda g, _: g.viscosity_m2_per_s is not None, "with a constant viscosity"),
        _Rule(group, ("seed",), lambda g, _: not g.noise_k, "without noise_k"),
        _Rule(
            group,
            ("damping_rate",),
            lambda g, _: g.damping_rate_per_s and not g.damping_depth_m,
            "without a damping depth",
        ),
    )


_RULES = (
    _Rule(
        "sounding", ("hodograph",), lambda g, _: g.hodograph == "quarter_circle" and not g.shear_per_s, "without shear"
    ),
    _Rule("sounding", ("shear_per_s",), _is_unfelt_shear, "on a downdraft column or a downburst in still air"),
    _Rule("downburst", ("source_u", "source_v", "station_"), lambda g, _: not g.ambient_wind, "without ambient_wind"),
    _Rule("downdraft", ("courant",), lambda g, _: g.numerics == "legacy", "with numerics = 'legacy'"),
    _Rule("precipitation", ("largest_ice_mm",), _has_no_ice, "without ice"),
    _Rule("precipitation", ("sample_radius_km", "storm_"), _has_no_place, "without a place to sample"),
    _Rule(
        "radar", ("lat", "lon", "alt", "zdr_", "min_", "beam", "correct_"), _has_no_place, "without a place to sample"
    ),
    _Rule("radar", ("beam", "blend_"), lambda _, s: s.experiment.kind == "assimilation", "on an assimilation"),
    _Rule("barnes", ("gamma",), lambda g, _: g.passes == 1, "with one pass"),
    _Rule("barnes", ("response_direction",), lambda g, _: not g.response_wavelength_km, "without a wavelength"),
    _Rule("precipitation", ("band",), _lacks_distributions, "without size_distributions or correct_attenuation"),
    _Rule(
        "sounding",
        ("file", "profile"),
        lambda _, s: s.experiment.kind == "grid" and not s.grid.size_distributions,
        "on a grid without size_distributions",
    ),
    _Rule(
        "grid",
        ("melting_",),
        lambda g, s: s.sounding if g.size_distributions else not s.radar.correct_attenuation,
        "with a &sounding, or without size_distributions or correct_attenuation",
    ),
    _Rule("grid", ("dz_km",), lambda g, _: len(g.z_km) == 1, "with one level"),
    _Rule(
        "retrieval",
        ("smoothing",),
        lambda g, _: g.method != "levels",
        "unless method = 'levels'; see vertical_smoothing",
    ),
    _Rule("squall_line", ("bubble_",), lambda g, _: g.start != "bubble", "unless start = 'bubble'"),
    _Rule("storm", ("bubble_",), lambda g, _: g.start in ("cold_pool", "none"), "unless start = 'bubble' or 'line'"),
    _Rule("storm", ("bubble_spacing_km",), lambda g, _: g.start == "bubble", "unless start = 'line'"),
    _Rule("storm", ("start_y_km",), lambda g, _: g.start in ("cold_pool", "none"), "without a bubble"),
    _Rule("storm", ("dz_growth",), lambda g, _: g.dz_ground_m is None, "without dz_ground_m"),
    *_cloud_rules("squall_line"),
    *_cloud_rules("storm"),
    _Rule(
        "squall_line",
        ("convective_width_km",),
        lambda g, _: not g.evaporation_n0r_cap_per_m4,
        "without evaporation_n0r_cap_per_m4",
    ),
    _Rule("ensemble", ("seed", "zh_", "zdr_", "kdp_"), lambda g, _: not g.draws, "without draws"),
    *(
        _Rule(group, ("workers",), lambda g, _: g.scheduler not in (None, LOCAL), "with a scheduler's address")
        for group in ("ensemble", "cluster")
    ),
)


def warn_of_unused_keys(settings: ExperimentSettings) -> None:
    """Warn of each such key that differs from its default. An ensemble's members answer for the other groups."""
    groups = {"ensemble": settings.ensemble} if settings.ensemble else settings.groups()
    for rule in _RULES:
        if (group := groups.get(rule.group)) is not None:
            for name, field in type(group).model_fields.items():
                if name.startswith(rule.keys) and getattr(group, name) != field.default and rule.idle(group, settings):
                    warn(f"&{rule.group} {name} has no effect {rule.when}")
