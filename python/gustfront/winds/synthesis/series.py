"""From the scans of several radars to winds: at one time, at successive times, or as a composite."""

from collections.abc import Mapping, Sequence
from typing import Any, get_args

import numpy as np
import xarray as xr

from gustfront._core.arguments import check_flags, check_kind, check_word
from gustfront._core.formulae import as_array
from gustfront._core.limits import check_memory, check_number
from gustfront._io.progress import in_parts
from gustfront._units.signatures import AS_GIVEN, with_units
from gustfront._units.variables import Meaning, describe
from gustfront.errors import InputError, warn
from gustfront.gridding.grid import Grid, empty_dataset
from gustfront.gridding.volumes import grid_frame
from gustfront.radar.doppler.dealiasing import warn_if_folded
from gustfront.radar.geometry import Beam, bearing_and_distance
from gustfront.radar.volume import Volume
from gustfront.winds.grid import COMPONENTS, SPACE
from gustfront.winds.synthesis.air import Air
from gustfront.winds.synthesis.analysis import MEANINGS, Plan, analyse, gather
from gustfront.winds.synthesis.gates import Frame, Gates, Motion, Radar, middle, seconds
from gustfront.winds.synthesis.gridded import GriddedRadar, is_gridded
from gustfront.winds.synthesis.modes import Axes
from gustfront.winds.synthesis.motion import match_echoes
from gustfront.winds.synthesis.options import Synthesis
from gustfront.winds.synthesis.scanned import ScannedRadar
from gustfront.winds.synthesis.variational import Cutoffs

# _CUTOFF_BEAMS was tuned by trial, and the rest are judgements.
_CUTOFF_BEAMS = 3.3  # the default cut-off, in spacings of the data across the beam
_VERTICAL_RATIO = 0.7  # the default vertical cut-off over the horizontal
_SAME_SITE_M = 250.0  # antennas that are closer are one radar
_LONG_LAG_S = 180.0  # in which a convective storm changes
_BRIEF_S = 30.0  # in which it moves too little to matter
_STEERING_M = 6000.0  # the depth of the layer whose mean wind is the first guess of the storm's motion
_BYTES_PER_POINT = 250
_BYTES_PER_TIME = 80
_COMPOSITE = {"analysis_count": Meaning("1", "number of analyses in the composite")}


def _radars(sources: Any, beam: Beam, field_names: Mapping[str, str] | None) -> list[Radar]:
    radars: list[Radar] = []
    for source in sources if isinstance(sources, list | tuple) else [sources]:
        if isinstance(source, Volume):
            warn_if_folded(source)
            radars.append(ScannedRadar(source, beam))
        elif is_gridded(source):
            radars.append(GriddedRadar(source, dict(field_names or {})))
        else:
            raise InputError(f"radars must be results of read_volume or grids of radial velocity, not {source!r:.60}")
    return sorted(radars, key=lambda radar: (radar.latitude_deg, radar.longitude_deg, radar.start, radar.name))


def _by_site(radars: Sequence[Radar]) -> list[list[Radar]]:
    """Each radar's scans, in order of time."""
    sites: list[list[Radar]] = []
    for radar in radars:
        for site in sites:
            places = site[0].latitude_deg, site[0].longitude_deg, radar.latitude_deg, radar.longitude_deg
            if bearing_and_distance(*places)[1] < _SAME_SITE_M:
                site += [] if any(radar.start == other.start for other in site) else [radar]
                break
        else:
            sites.append([radar])
    if len(sites) < 2:
        found = f"{radars[0].name} is the only radar" if radars else "no radar was given"
        raise InputError(
            f"{found}, and a synthesis needs two or more at different places, since one measures only the wind along "
            "its beam; gustfront.radar.vad_profile gives a wind profile from one"
        )
    return [sorted(site, key=lambda radar: radar.start) for site in sites]


def _match_times(sites: list[list[Radar]], max_lag: float) -> list[list[Radar]]:
    """For each scan of the radar that has the fewest, the nearest in time of every radar."""
    groups = []
    worst = 0.0
    for lead in min(sites, key=len):
        group = [min(site, key=lambda radar: abs(middle([radar]) - middle([lead]))) for site in sites]
        first, *_, last = sorted(group, key=lambda radar: middle([radar]))
        lag = seconds(middle([last]), middle([first]))
        apart = f"the scans of {first.name} and {last.name} are {lag:.0f} s apart"
        if lag > max_lag:
            raise InputError(f"{apart}, and a storm does not keep its shape so long; max_lag_s allows {max_lag:g} s")
        if lag > max(_LONG_LAG_S, worst):
            worst = lag
            caution = f"{apart}; what the storm changed in that time becomes an error in the winds"
        groups.append(group)
    if worst:
        warn(caution)
    return groups


def _filters(radars: Sequence[Radar], frame: Frame, axes: Axes, options: Synthesis) -> tuple[Cutoffs, Cutoffs]:
    """The cut-offs of the fit, and of the smoothing after it."""
    dx, dy, dz = (float(np.median(np.diff(axis))) if axis.size > 1 else 0.0 for axis in axes)
    across = options.cutoff_m
    if across is None:
        x, y, z = (np.linspace(axis[0], axis[-1], 24) for axis in axes)
        spacing = float(np.mean([radar.resolution(frame, (x, y, z)) for radar in radars]))
        across = float(f"{max(_CUTOFF_BEAMS * spacing, 2 * dx, 2 * dy):.2g}")
    up = options.vertical_cutoff_m or float(f"{max(_VERTICAL_RATIO * across, 2 * dz):.2g}")
    usual = {"winds": (0, 0), "retrieval": (0, 1.8 * up), "kinematic": (3 * max(dx, dy), 3 * dz)}[options.purpose]
    given = options.smoothing_m, options.vertical_smoothing_m
    return Cutoffs(across, up), Cutoffs(*(float(a if b is None else b) for a, b in zip(usual, given, strict=True)))


def _storm_motion(groups: list[list[Radar]], frame: Frame, plan: Plan) -> tuple[Motion, str]:
    """The storm's motion, and how it was found."""
    centre = groups[(len(groups) - 1) // 2]
    frame = frame._replace(time=middle(centre))
    gates = Gates.joined([gather(radar, frame, plan) for radar in centre])
    low = gates.where(gates.place[2] < max(_STEERING_M, gates.place[2].min(initial=np.inf) + 1000))
    u, v = np.linalg.lstsq((low.direction[:2] * low.volume**0.5).T, low.velocity * low.volume**0.5, rcond=0.05)[0]
    guess = round(float(u), 1), round(float(v), 1)  # the uniform wind that fits the low gates best
    following = groups[min((len(groups) + 1) // 2, len(groups) - 1)]
    pairs = [pair for pair in zip(centre, following, strict=True) if pair[0] is not pair[1]] or [(centre[0], centre[1])]
    found = list(filter(None, (match_echoes(pair, frame, plan.axes, guess) for pair in pairs)))
    if found:
        u, v = np.mean(found, axis=0)
        motion = round(float(u), 1), round(float(v), 1)
        if len(groups) > 1:
            return motion, "estimated from the echo of successive scans"
        if plan.options.purpose != "winds":
            warn(
                f"the storm's motion, {motion} m/s, is estimated from one scan of each radar and may be 5 m/s off, "
                "which matters to a storm that is taken as steady; give it, or give successive scans"
            )
        return motion, "estimated roughly, from the echo of one scan of each radar"
    span = seconds(max(radar.end for radar in groups[-1]), min(radar.start for radar in groups[0]))
    if span > _BRIEF_S or plan.options.purpose != "winds":
        warn(
            f"the storm's motion cannot be told from these scans, and is taken as the mean wind in the echo below "
            f"{_STEERING_M / 1000:g} km, ({guess[0]:.1f}, {guess[1]:.1f}) m/s; give it if you know it"
        )
    return guess, "the mean wind in the echo"


def _composite(analyses: xr.Dataset) -> xr.Dataset:
    """The mean over time. Its errors are the analyses' rms, since theirs are far from independent."""
    result = analyses.drop_dims("time")
    for name, field in analyses.data_vars.items():
        power = 2 if str(name).endswith(("_error", "_misfit")) else 1
        mean = (field**power).sum("time") / field.count("time").where(field.count("time") > 0)
        result[name] = (mean ** (1 / power)).astype(np.float32 if field.ndim > 3 else float)
    return describe(result.assign(analysis_count=analyses["w"].count("time").astype(np.int32)), MEANINGS | _COMPOSITE)


def _check_motion(motion: Any) -> Motion:
    speeds = as_array("storm_motion_m_s", motion)
    if speeds.shape != (2,):
        raise InputError("storm_motion_m_s must be two speeds, towards the east and the north")
    for speed in speeds:
        check_number("storm_motion_m_s", speed, -100, 100)
    return float(speeds[0]), float(speeds[1])


@with_units(radars=AS_GIVEN)
def synthesise_winds(
    radars: Sequence[Any],
    grid: Grid | None = None,
    sounding: xr.Dataset | None = None,
    options: Synthesis | None = None,
    *,
    storm_motion_m_s: tuple[float, float] | None = None,
    composite: bool = False,
    beam: Beam = "four_thirds",
    field_names: Mapping[str, str] | None = None,
) -> xr.Dataset:
    """Find the three-dimensional wind from the radial velocities of two or more Doppler radars.

    The wind V minimises Σ (r·V - r_z V_t - v_r)² over the gates, plus its roughness. r is the beam's direction, v_r
    the measured velocity and V_t the :func:`fall_speed`. It obeys div(ρV) = 0 and has w = 0 at the ground. Each gate
    is first moved with the storm to the middle of the scans, and gates that disagree with the fit lose their weight.

    Parameters
    ----------
    radars : list
        Dealiased volumes from :func:`read_volumes`, in any order. Or each radar's radial velocity on a grid: a Py-ART
        Grid, its file, a Dataset of PyDDA or a result of :func:`grid_volumes`. Successive scans give successive winds.
    grid : Grid, optional
        Where the winds are wanted. Gridded velocities bring their own.
    sounding : xarray.Dataset, optional
        For the density and the melting level. The default is the standard atmosphere.
    options : Synthesis, optional
        The observation error, the cut-off wavelengths and the limits.
    storm_motion_m_s : (float, float), optional
        Towards the east and the north (m/s). By default it is estimated.
    composite : bool
        Whether to average successive winds in the storm's frame, as Braun and Houze (1994, section 2) did. The grid
        is where the storm was half way through.
    beam : {"four_thirds", "constant_curvature"}
        The model of the beam's path.
    field_names : dict, optional
        The variables of gridded input, as in ``{"velocity": "VT"}``, if their names are unusual.

    Returns
    -------
    xarray.Dataset
        ``u``, ``v`` and ``w`` over the ground, and ``u_error``, ``v_error`` and ``w_error`` (m/s), on (z, y, x) and
        NaN where the radars do not determine them; ``reflectivity`` (dBZ), ``crossing_angle`` (degrees) and
        ``radar_count``; ``radar_misfit`` and ``radar_bias`` (m/s) by radar; ``continuity_residual`` (1/s),
        ``iterations`` and ``convergence``. Successive winds have a leading ``time`` (s from ``valid_time``).

    Examples
    --------
    >>> import numpy as np
    >>> from gustfront.gridding import Grid
    >>> from gustfront.winds.synthesis import scan_storm, synthesise_winds
    >>> across = np.arange(-8e3, 9e3, 2e3)
    >>> grid = Grid(across, across, [2e3, 5e3], 35.0, -97.0)
    >>> winds = synthesise_winds(scan_storm(), grid, storm_motion_m_s=(10, 5))
    >>> bool(winds["w"].max() > 15)
    True
    """
    options = Synthesis() if options is None else options
    check_kind("options", options, Synthesis)
    check_word("beam", beam, get_args(Beam))
    check_flags(composite=composite)
    scans = _radars(radars, beam, field_names)
    groups = _match_times(_by_site(scans), options.max_lag_s)
    if grid is None and isinstance(own := scans[0], GriddedRadar):
        grid = Grid(*own.axes[:2], own.axes[2][own.axes[2] >= 0], *own.centre, own.ground)
    check_kind("grid", grid, Grid)
    assert grid is not None
    axes = grid.axes()
    times = [middle(group) for group in groups]
    if axes[2][0] < 0:
        raise InputError(f"the grid's lowest level is {-axes[2][0]:g} m under the ground, where there is no wind")
    points = float(np.prod([axis.size for axis in axes], dtype=float))
    check_memory(points * (_BYTES_PER_POINT + _BYTES_PER_TIME * len(groups)), "winds on this grid; make it coarser")
    frame = Frame(*grid_frame(groups[0], grid), times[0] + (times[-1] - times[0]) // 2 if composite else times[0])
    cutoffs, smoothing = _filters(groups[0], frame._replace(time=times[0]), axes, options)
    plan = Plan(axes, Air(sounding, frame.ground), (0.0, 0.0), cutoffs, smoothing, options)
    if storm_motion_m_s is None:
        motion, origin = _storm_motion(groups, frame, plan)
    else:
        motion = _check_motion(storm_motion_m_s)
        origin = "as given"
    plan = plan._replace(motion=motion)
    with in_parts(list(zip(groups, times, strict=True)), "wind synthesis") as each:
        analyses = [analyse(group, frame if composite else frame._replace(time=time), plan) for group, time in each]
    winds = analyses[0]
    lags = [seconds(time, frame.time) for time in times]
    if len(analyses) > 1:
        winds = xr.concat(analyses, "time").assign_coords(time=lags)
        winds = _composite(winds) if composite else winds
    result = empty_dataset(grid, *frame.centre).merge(winds[[*COMPONENTS, *(n for n in winds if n not in COMPONENTS)]])
    for field in result.data_vars.values():
        field.attrs.update({"grid_mapping": "projection"} if field.dims[-3:] == SPACE else {})
    return describe(result).assign_attrs(
        kind="winds",
        radars="\n".join(radar.name for radar in groups[0]),
        radar_notes="\n".join(f"{radar.name}: {note}" for radar in scans for note in radar.notes),
        valid_time=f"{np.datetime_as_string(frame.time, 's')}Z",
        analysis_times_s=np.array(lags),
        centre_latitude_deg=frame.centre[0],
        centre_longitude_deg=frame.centre[1],
        ground_altitude_m=frame.ground,
        storm_motion_m_s=np.array(motion),
        storm_motion_source=origin,
        cutoff_m=cutoffs.horizontal,
        vertical_cutoff_m=cutoffs.vertical,
        smoothing_m=smoothing.horizontal,
        vertical_smoothing_m=smoothing.vertical,
        min_crossing_deg=options.least_crossing,
        atmosphere="standard" if sounding is None else "sounding",
    )
