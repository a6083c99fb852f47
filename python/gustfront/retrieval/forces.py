"""What the winds tell of the pressure force and the buoyancy: Roux et al. (1984) eqs. 1-3."""

from typing import Literal, get_args

import numpy as np
import xarray as xr

from gustfront._core.arguments import check_word
from gustfront._core.decibels import from_db
from gustfront._core.formulae import Array
from gustfront._core.limits import check_memory, check_number
from gustfront._units.signatures import AS_GIVEN, with_units
from gustfront._units.variables import Meaning, describe
from gustfront.constants import GRAVITY, RHO_WATER, T_MELT
from gustfront.errors import InputError
from gustfront.retrieval.base_state import profile
from gustfront.retrieval.differences import derivative, gradient, shifted, spacings, surrounded
from gustfront.winds.grid import COMPONENTS, FASTEST_WIND, SPACE, checked

Tendency = Literal["auto", "scans", "steady"]
Subgrid = Literal["smagorinsky", "constant", "none"]
Loading = Literal["auto", "mixing_ratios", "reflectivity", "rain_and_ice", "none"]

SMAGORINSKY = 0.2  # section 3b
_PRANDTL = 1 / 3  # Deardorff (1972)
EDDY_VISCOSITY = 180.0  # m2/s, section 3b
_CONTENT_FACTOR, _CONTENT_POWER = 1.73e-6, 0.613  # kg/m3 from Z in mm6/m3, section 3b
_ICE_INTERCEPT, _ICE_DIELECTRIC = 4e6, 0.213  # m-4; Braun and Houze (1994) eqs. 2 and 4
_MELTING_K = 4.0  # above freezing, by which ice has turned to rain
_PRECIPITATION = ("qr", "qs", "qg")
_WORK_ARRAYS = 50

TERMS = {
    "tendency": "rate of change in the moving frame",
    "advection": "advective acceleration in the moving frame",
    "subgrid": "subgrid force",
    "coriolis": "Coriolis force",
}
_MEANINGS = {
    f"{term}_{axis}": Meaning("m s-2", f"{text}, along {axis}") for term, text in TERMS.items() for axis in "xyz"
}
_MEANINGS |= {
    "force_x": Meaning("m s-2", "cp theta_v_base times the x gradient of the Exner perturbation"),
    "force_y": Meaning("m s-2", "cp theta_v_base times the y gradient of the Exner perturbation"),
    "force_z": Meaning("m s-2", "cp theta_v_base times the z gradient of the Exner perturbation, less cloud buoyancy"),
    "loading": Meaning("kg kg-1", "precipitation mixing ratio"),
}


@with_units(frame_u="m s-1", frame_v="m s-1", coriolis="s-1", eddy_viscosity="m2 s-1", loading=AS_GIVEN)
def momentum_forcing(
    winds: xr.Dataset,
    base: xr.Dataset,
    *,
    time_index: int | None = None,
    tendency: Tendency = "auto",
    frame_u: float | None = None,
    frame_v: float | None = None,
    coriolis: float = 0.0,
    subgrid: Subgrid = "smagorinsky",
    eddy_viscosity: float = EDDY_VISCOSITY,
    loading: Loading = "auto",
) -> xr.Dataset:
    r"""The forces that pressure and buoyancy must supply to give the winds their acceleration.

    Parameters
    ----------
    winds : xarray.Dataset
        ``u``, ``v`` and ``w`` (m/s) from :mod:`gustfront.winds`, of one scan or several.
    base : xarray.Dataset
        From :func:`base_state`.
    time_index : int, optional
        Which of several scans to work on, from 0.
    tendency : {'auto', 'scans', 'steady'}, optional
        Take differences between neighbouring scans, following the frame, or take the winds as steady in it. 'auto' uses
        the scans if there are several.
    frame_u, frame_v : float, optional
        The frame's motion over the grid (m/s); by default what :func:`gustfront.winds.subtract_motion` took away.
    coriolis : float, optional
        The Coriolis parameter :math:`f` (1/s).
    subgrid : {'smagorinsky', 'constant', 'none'}, optional
        The eddy viscosity of the subgrid force :math:`S`.
    eddy_viscosity : float, optional
        Its value (m2/s) if 'constant'.
    loading : {'auto', 'mixing_ratios', 'reflectivity', 'rain_and_ice', 'none'}, optional
        Where the precipitation :math:`q` comes from: qr + qs + qg; the reflectivity as that of rain; or the same, but
        as that of ice above the melting level. 'auto' takes the mixing ratios, else rain, else none.

    Returns
    -------
    xarray.Dataset
        ``force_x``, ``force_y`` and ``force_z`` (m/s2) on (z, y, x), NaN where unknown. Also their terms, such as
        ``tendency_x``, ``advection_x``, ``subgrid_x`` and ``coriolis_x`` (m/s2) and ``loading`` (kg/kg), and ``u``,
        ``v`` and ``w`` (m/s) at ``time_index``.

    Notes
    -----
    Roux et al. (1984) eqs. 1 to 3. The right sides are the forces, which the retrievals fit with the perturbations of
    the Exner function :math:`\pi'` and of the virtual cloud potential temperature :math:`\theta_c'`:

    .. math:: c_p \theta_{v0} \nabla_h \pi' = -D\mathbf{v}_h/Dt + \mathbf{S}_h - f \, \hat z \times \mathbf{v}

    .. math:: c_p \theta_{v0} \, \partial\pi'/\partial z - g \, \theta_c' / \theta_{v0} = -Dw/Dt + S_z - g q

    Examples
    --------
    >>> from gustfront import retrieval, sounding, winds
    >>> flow = winds.squall_line_flow()
    >>> base = retrieval.base_state(flow, sounding.weisman_klemp_profile(range(0, 15001, 250)))
    >>> forcing = retrieval.momentum_forcing(flow, base, subgrid="none")
    >>> print(f"up to {abs(forcing.force_x).max():.3f} m/s2")
    up to 0.024 m/s2
    """
    winds, index = scans(winds, time_index)
    for name, value, kind in (
        ("tendency", tendency, Tendency),
        ("subgrid", subgrid, Subgrid),
        ("loading", loading, Loading),
    ):
        check_word(name, value, get_args(kind))
    check_number("coriolis", coriolis, -1e-3, 1e-3)
    check_number("eddy_viscosity", eddy_viscosity, 0, 1e5)
    now = winds.isel(time=index, drop=True)
    check_memory(_WORK_ARRAYS * 8.0 * now["u"].size, "the terms of the equation of motion; crop the winds")
    removed = subtracted(winds)
    frame = (removed[0] if frame_u is None else frame_u, removed[1] if frame_v is None else frame_v)
    for name, speed in zip(("frame_u", "frame_v"), frame, strict=True):
        check_number(name, speed, -FASTEST_WIND, FASTEST_WIND)
    steady = tendency == "steady" or (tendency == "auto" and winds.sizes["time"] == 1)
    lags = {} if steady else neighbours(winds, index)

    u, v, w = velocity = [now[name].values.astype(float) for name in COMPONENTS]
    shear = [gradient(component, now) for component in velocity]
    relative = (u + removed[0] - frame[0], v + removed[1] - frame[1], w)
    terms = {
        "tendency": [_tendency(winds, name, index, lags, frame) for name in COMPONENTS],
        "advection": [relative[0] * row[0] + relative[1] * row[1] + relative[2] * row[2] for row in shear],
        "subgrid": [0.0 * w] * 3 if subgrid == "none" else _subgrid(shear, base, now, subgrid, eddy_viscosity),
        "coriolis": [coriolis * (v + removed[1]), -coriolis * (u + removed[0])],
    }
    fields = {f"{term}_{axis}": part for term, parts in terms.items() for axis, part in zip("xyz", parts, strict=False)}
    source, content = _loading(now, base, loading)
    fields |= {"u": u, "v": v, "w": w, "loading": content + 0.0 * w}
    for axis in "xyz":
        body = -GRAVITY * content if axis == "z" else fields[f"coriolis_{axis}"]
        fields[f"force_{axis}"] = (
            body + fields[f"subgrid_{axis}"] - fields[f"tendency_{axis}"] - fields[f"advection_{axis}"]
        )
    attrs = {
        **winds.attrs,
        "tendency": "steady" if steady else "scans",
        "tendency_span_s": float(np.ptp([0.0, *lags.values()])),
        "frame_u": float(frame[0]),
        "frame_v": float(frame[1]),
        "subgrid": subgrid,
        "loading_source": source,
    }
    coords = {axis: now[axis].values for axis in SPACE}
    return describe(xr.Dataset({name: (SPACE, field) for name, field in fields.items()}, coords, attrs), _MEANINGS)


def subtracted(winds: xr.Dataset) -> tuple[float, float]:
    """The motion (m/s) that has been taken from the winds, though not from their grid."""
    return float(winds.attrs.get("subtracted_u", 0.0)), float(winds.attrs.get("subtracted_v", 0.0))


def scans(winds: xr.Dataset, time_index: int | None) -> tuple[xr.Dataset, int]:
    """The winds on (time, z, y, x), and the checked index of the time to work on."""
    winds = checked(winds)
    if "time" not in winds.dims:
        fields = {name: field.drop_vars("time", errors="ignore") for name, field in winds.items() if field.ndim == 3}
        winds = winds.drop_vars("time", errors="ignore").assign(
            {name: field.expand_dims(time=[0.0]) for name, field in fields.items()}
        )
    count = winds.sizes["time"]
    if time_index is None and count > 1:
        raise InputError(f"time_index is needed, as the winds have {count} times; choose from 0 to {count - 1}")
    index = 0 if time_index is None else time_index
    check_number("time_index", index, 0, count - 1, whole=True)
    return winds, index


def neighbours(winds: xr.Dataset, index: int) -> dict[int, float]:
    """The scans just before and after one, each with its lag (s)."""
    times = winds["time"].values
    if times.size == 1:
        raise InputError("tendency = 'scans' needs two or more times, and the winds have one; use 'steady'")
    if "time" not in winds.coords or times.dtype.kind not in "fiu" or not (np.diff(times) > 0).all():
        raise InputError("the winds' time must rise, in seconds; pass them through read_winds")
    return {other: float(times[other] - times[index]) for other in (index - 1, index + 1) if 0 <= other < times.size}


def _tendency(winds: xr.Dataset, name: str, index: int, lags: dict[int, float], frame: tuple[float, float]) -> Array:
    """The rate of change following the frame: of second order between two scans, one-sided where one is missing."""
    field = np.asarray(winds[name].values)
    now = field[index].astype(float)
    rates = [(shifted(field[other], winds, frame[0] * lag, frame[1] * lag) - now) / lag for other, lag in lags.items()]
    if len(rates) < 2:
        return np.asarray(rates[0] if rates else 0.0 * now)
    (before, after), (back, ahead) = rates, lags.values()
    centred = (ahead * before - back * after) / (ahead - back)
    return np.asarray(np.where(np.isnan(before), after, np.where(np.isnan(after), before, centred)))


def _subgrid(
    shear: list[list[Array]], base: xr.Dataset, grid: xr.Dataset, kind: Subgrid, constant: float
) -> list[Array]:
    """∂(ρ K Dij)/∂xj / ρ, where D is the deformation and K is constant or (C Δ)² √(|D|² - N²/Pr) (Lilly 1962).

    N is the base state's. Without it, smooth shear in stable air would mix, and feign a pressure gradient.
    """
    density, theta_v = profile(base, "density_base", grid), profile(base, "theta_v_base", grid)
    steps = spacings(grid)[::-1]
    expansion = 2 / 3 * (shear[0][0] + shear[1][1] + shear[2][2])
    deformation = [[shear[i][j] + shear[j][i] - (i == j) * expansion for j in range(3)] for i in range(3)]
    mixing = density * constant
    if kind == "smagorinsky":
        stability = GRAVITY / theta_v * derivative(theta_v, steps[2], 0)
        size = np.sqrt(np.maximum(0.5 * sum(part**2 for row in deformation for part in row) - stability / _PRANDTL, 0))
        mixing = density * (SMAGORINSKY * np.cbrt(np.prod(steps))) ** 2 * size
    # As in the paper's Table 1, a second derivative is not taken across the rim of the data: there it counts as zero.
    known = ~np.isnan(expansion)
    inner = [surrounded(known, 2 - j) for j in range(3)]
    return [
        sum(np.where(inner[j], derivative(mixing * row[j], steps[j], 2 - j), 0.0) for j in range(3)) / density
        + 0.0 * expansion
        for row in deformation
    ]


def _loading(now: xr.Dataset, base: xr.Dataset, source: Loading) -> tuple[str, Array]:
    """The source that was used, and the precipitation (kg/kg). A missing value counts as none."""
    species = [name for name in _PRECIPITATION if name in now]
    if source == "auto":
        source = "mixing_ratios" if species else "reflectivity" if "reflectivity" in now else "none"
    if source == "none":
        return source, np.zeros(now["w"].shape)
    if source == "mixing_ratios" and species:
        return source, np.nansum([now[name].values for name in species], axis=0)
    if source != "mixing_ratios" and "reflectivity" in now:
        echo = from_db(now["reflectivity"].values)
        content = _CONTENT_FACTOR * echo**_CONTENT_POWER
        if source == "rain_and_ice":
            slope = (720 * _ICE_DIELECTRIC * _ICE_INTERCEPT / (1e-18 * echo)) ** (1 / 7)
            celsius = profile(base, "theta_base", now) * profile(base, "exner_base", now) - T_MELT
            ice_share = (1 - celsius / _MELTING_K).clip(0, 1)
            content += (np.pi * RHO_WATER * _ICE_INTERCEPT / slope**4 - content) * ice_share
        return source, np.nan_to_num(content) / profile(base, "density_base", now)
    lacking = "qr, qs or qg" if source == "mixing_ratios" else "reflectivity"
    raise InputError(f"loading = '{source}' needs {lacking}, which the winds lack; use loading = 'auto'")
