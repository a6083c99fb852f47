"""Water, temperature and pressure of a steady line, retrieved together: Braun and Houze (1994) appendices A-C."""

from dataclasses import replace
from typing import get_args

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from gustfront import thermodynamics as thermo
from gustfront._core.arguments import check_word
from gustfront._core.formulae import Array
from gustfront._core.limits import check_number
from gustfront._io.progress import converging
from gustfront._units.signatures import with_units
from gustfront._units.variables import Meaning, describe
from gustfront.constants import CP_DRY, L_FUSION
from gustfront.errors import InputError, RunError
from gustfront.microphysics import bulk
from gustfront.microphysics.bulk.processes import RATE_MEANINGS
from gustfront.models.steady_water import SteadyWater
from gustfront.retrieval.base_state import BASE, pressure_per_exner
from gustfront.retrieval.checks import RETRIEVED, momentum_checks, warn_of_noise
from gustfront.retrieval.coupled_setup import (
    ALONG_X,
    Draft,
    Section,
    along_x,
    column_schemes,
    make_section,
    without_draft,
)
from gustfront.retrieval.volume_equations import ENVIRONMENT_LENGTH, VERTICAL_SMOOTHING, Equations
from gustfront.winds.grid import SPACE

_SWEEPS = 20  # of the water in each iteration
_RELAXATION = 0.3  # a warmer updraft condenses less, by up to three times the warming, so whole steps would overshoot
_LARGEST_PERTURBATION = 50.0  # K; beyond it the iteration has failed
_LEAST_INFLOW = 0.1  # m/s
_FADE = 3.0  # grid spacings, over which the perturbations fade outside the data

_MEANINGS = {
    **BASE,
    **RETRIEVED,
    **RATE_MEANINGS,
    **{name: entry[2] for name, entry in ALONG_X.items()},
    "theta_perturbation": Meaning("K", "potential temperature less that of the base state"),
    "rain_fall_speed": Meaning("m s-1", "mass-weighted fall speed of rain"),
    "ice_fall_speed": Meaning("m s-1", "mass-weighted fall speed of precipitating ice"),
    "heating": Meaning("K s-1", "latent heating"),
    "observed_reflectivity": Meaning("dBZ", "observed reflectivity, averaged along the line"),
    "control_rain_rate": Meaning("mm h-1", "precipitation rate with all the drafts"),
    "control_qr": Meaning("kg kg-1", "rain mixing ratio with all the drafts"),
    "control_qs": Meaning("kg kg-1", "precipitating ice mixing ratio with all the drafts"),
    "control_qg": Meaning("kg kg-1", "graupel mixing ratio with all the drafts"),
    "iteration": Meaning("1", "iteration"),
    "water_change": Meaning("1", "mean change of the condensed water in an iteration, over its mean"),
    "theta_change": Meaning("1", "mean change that the fit asks of the temperature perturbation, over its mean size"),
}


class ConvergenceError(RunError):
    """The coupled retrieval did not settle.

    Attributes
    ----------
    result : xarray.Dataset
        Its last iterate.

    Examples
    --------
    >>> from gustfront import retrieval, sounding, winds
    >>> flow = winds.squall_line_flow(dx=6000, dz=700)
    >>> base = retrieval.base_state(flow, sounding.weisman_klemp_profile(range(0, 15001, 250)))
    >>> forcing = retrieval.momentum_forcing(flow, base, subgrid="none")
    >>> try:
    ...     retrieval.retrieve_coupled(forcing, base, max_iterations=2)
    ... except retrieval.ConvergenceError as error:
    ...     print(error.result.sizes["iteration"])
    2
    """

    def __init__(self, message: str, result: xr.Dataset | None = None) -> None:
        super().__init__(message)
        self.result = result


class _Air:
    """The temperature and pressure of a section, which :meth:`update` brings into line with its water."""

    def __init__(self, section: Section, environment_length: float | None, vertical_smoothing: float) -> None:
        from scipy.ndimage import distance_transform_edt

        self.section, self.equations = section, Equations(section.forcing, section.base)
        self.mesh = mesh = self.equations.mesh
        # The environment is the air that enters from ahead, each point counting by the square of its mass flux.
        forward = mesh.gather(~np.pad(mesh.mask[..., 1:], ((0, 0), (0, 0), (0, 1))))
        inflow = self.equations.profile("density_base") * np.maximum(-self.equations.field("u"), _LEAST_INFLOW)
        self.ahead = forward * inflow**2
        self.fits = (
            self.equations.temperature_fit(self.ahead, environment_length, vertical_smoothing),
            self.equations.exner_fit(),
        )
        self.theta, self.theta_cloud, self.exner = np.zeros((3, mesh.size))
        distance, nearest = distance_transform_edt(~mesh.mask[:, 0], return_indices=True)
        self._nearest, self._fade = tuple(nearest), np.exp(-distance / _FADE)
        self._adopt()

    def _whole(self, values: Array, name: str) -> Array:
        """A profile of the base state plus a perturbation, on (z, x)."""
        perturbation = self.mesh.scatter(values)[:, 0][self._nearest] * self._fade
        return np.asarray(self.section.base[name].values[:, None] + perturbation)

    def _adopt(self) -> None:
        exner = self._whole(self.exner, "exner_base")
        self.pressure = thermo.pressure_from_exner(exner)
        self.temperature = exner * self._whole(self.theta, "theta_base")

    def _source(self, water: SteadyWater, qv: Array) -> Array:
        """B_T of eq. B3 (K/s): the heat of the vapour that the air loses along its way, and that of freezing."""
        mesh, equations = self.mesh, self.equations
        per_joule = 1 / (CP_DRY * equations.profile("exner_base"))
        condensing = per_joule * thermo.latent_heat(mesh.gather(self.temperature[:, None]))
        freezing = per_joule * L_FUSION * mesh.gather(water.freezing(self.pressure, self.temperature)[:, None])
        heating = mesh.on_links(freezing, 0) - mesh.on_links(condensing, 0) * equations.along_wind(self.fits[0], qv)
        return heating - equations.stratification("theta_base")

    def update(self, water: SteadyWater) -> float:
        """Fit eqs. C2 and C1, and return the relative change that the first asks for; infinity if it is absurd."""
        mesh, equations = self.mesh, self.equations
        q = {name: mesh.gather(field[:, None]) for name, field in water.fields.items()}
        theta = equations.profile("theta_base") + self.theta
        theta_v, exner = equations.profile("theta_v_base"), equations.profile("exner_base")
        # The forcing has the weight of the observed precipitation, which the retrieved one replaces.
        cloud = (
            thermo.virtual_temperature(theta * exner, q["qv"]) / exner - theta_v * (1 + q["qc"] + q["qi"]) - self.theta
        )
        precipitation = theta_v * (q["qr"] + q["qs"] + q.get("qg", 0) - equations.field("loading"))
        source = self._source(water, q["qv"])
        wanted = mesh.level(equations.temperature(self.fits[0], source, cloud - precipitation), self.ahead)
        stepped = self.theta + _RELAXATION * (wanted - self.theta)
        if not np.abs(stepped).max() < _LARGEST_PERTURBATION:
            return np.inf
        change = np.abs(wanted - self.theta).mean() / max(np.abs(wanted).mean(), 0.01)
        self.theta, self.theta_cloud = stepped, stepped + cloud
        self.exner = mesh.level(equations.exner(self.fits[1], self.theta_cloud - precipitation), self.ahead)
        self._adopt()
        return float(change)


def _iterate(
    air: _Air, water: SteadyWater, tolerance: float, limit: int, *, coupled: bool
) -> list[tuple[float, float]]:
    """The changes of the water and of the temperature in each iteration, until both are small or it fails."""
    changes: list[tuple[float, float]] = []
    with converging("iterations") as move_bar:
        while len(changes) < limit and not (changes and (max(changes[-1]) < tolerance or np.inf in changes[-1])):
            changes.append((water.relax(air.pressure, air.temperature, _SWEEPS), air.update(water) if coupled else 0.0))
            move_bar(1, max(changes[-1]), tolerance, len(changes) / limit)
    return changes


def _result(air: _Air, water: SteadyWater, changes: list[tuple[float, float]]) -> xr.Dataset:
    section, state = air.section, (air.pressure, air.temperature)
    flat = water.fields | water.diagnose(*state) | water.rates(*state)
    flat |= {"pressure": air.pressure, "temperature": air.temperature}
    flat["heating"] = np.asarray(sum(bulk.latent_heating(flat, air.temperature).values()))
    flat["dry_density"] = np.repeat(water.flow.density[:, None], air.pressure.shape[1], axis=1)
    if section.reflectivity is not None:
        flat["observed_reflectivity"] = section.reflectivity
    fields = {name: field[:, None] for name, field in flat.items()} | {
        "theta_perturbation": air.mesh.scatter(air.theta),
        "theta_cloud_perturbation": air.mesh.scatter(air.theta_cloud),
        "pressure_perturbation": air.mesh.scatter(air.exner) * pressure_per_exner(section.base, section.forcing),
    }
    result = section.winds.drop_vars("observed").assign({name: (SPACE, field) for name, field in fields.items()})
    result.update(section.base)
    result.update(section.forcing[[name for name in ("eddy_x", "eddy_z") if name in section.forcing]])
    loading = section.base["theta_v_base"] * (
        result["qr"] + result["qs"] + result.get("qg", 0) - section.forcing["loading"]
    )
    buoyant = result["theta_cloud_perturbation"] - loading
    result.update(momentum_checks(section.forcing, section.base, fields["pressure_perturbation"], buoyant))
    result = result.assign_coords(iteration=np.arange(1, len(changes) + 1))
    for name, row in zip(("water_change", "theta_change"), np.transpose(changes), strict=True):
        result[name] = ("iteration", row)
    return result.assign_attrs(section.forcing.attrs | section.winds.attrs, method="coupled")


def _verdict(result: xr.Dataset, tolerance: float) -> xr.Dataset:
    """The result if it has converged, and otherwise an error that holds it."""
    water, theta = float(result["water_change"][-1]), float(result["theta_change"][-1])
    result = describe(result, _MEANINGS).assign_attrs(converged=int(max(water, theta) < tolerance), tolerance=tolerance)
    if result.attrs["converged"]:
        return result
    cause = (
        f"θ′ passed {_LARGEST_PERTURBATION:g} K; check the storm's motion, and omit the subgrid force"
        if np.isinf(theta)
        else f"water still changes by {water:.2g} and temperature by {theta:.2g}; raise max_iterations or tolerance"
    )
    raise ConvergenceError(f"the retrieval did not converge in {result.sizes['iteration']} iterations: {cause}", result)


@with_units(diffusivity="m2 s-1", remove_behind="m", environment_length="m")
def retrieve_coupled(
    forcing: xr.Dataset,
    base: xr.Dataset,
    *,
    reflectivity: xr.DataArray | None = None,
    scheme: bulk.Scheme | None = None,
    diffusivity: float = 0.0,
    surface_humidity: ArrayLike | None = None,
    n0r: ArrayLike | None = None,
    n0s: ArrayLike | None = None,
    snow_fall_speed_a: ArrayLike | None = None,
    snow_fall_speed_b: ArrayLike | None = None,
    remove_draft: Draft | None = None,
    remove_behind: float | None = None,
    environment_length: float | None = ENVIRONMENT_LENGTH,
    vertical_smoothing: float = VERTICAL_SMOOTHING,
    tolerance: float = 1e-3,
    max_iterations: int = 300,
) -> xr.Dataset:
    """Retrieve the water, temperature and pressure of a steady line that faces +x, averaged along y.

    Parameters
    ----------
    forcing : xarray.Dataset
        From :func:`momentum_forcing`, in the line's frame.
    base : xarray.Dataset
        From :func:`base_state`.
    reflectivity : xarray.DataArray, optional
        The echo on the forcing's grid (dBZ), which gives the precipitation that enters.
    scheme : Scheme, optional
        Any bulk scheme; by default "lin" with no threshold for the aggregation of cloud ice.
    diffusivity : float
        Adds to the mixing of the upwind differences (m2/s; the paper's is 2500).
    surface_humidity : float or xarray.DataArray on x, optional
        The relative humidity of the lowest level, from 0 to 1.
    n0r, n0s : float or xarray.DataArray on x, optional
        The intercepts of the rain and of the precipitating ice (m-4), where the scheme does not predict them.
    snow_fall_speed_a, snow_fall_speed_b : float or xarray.DataArray on x, optional
        a and b of the ice's fall speed a D**b, in m/s with D in m.
    remove_draft : {"updraft", "downdraft", "both"}, optional
        Find the water again without this motion, at the same temperature and pressure (the paper's section 5).
    remove_behind : float, optional
        The x (m) behind which the motion is removed.
    environment_length : float or None
        As in :func:`retrieve_volume` (m), but the environment is the air that enters from ahead.
    vertical_smoothing : float
        As in :func:`retrieve_volume`.
    tolerance : float
        The iteration ends when water and temperature both change by less than this fraction.
    max_iterations : int
        How many are allowed.

    Returns
    -------
    xarray.Dataset
        ``pressure_perturbation`` (Pa), ``theta_perturbation`` (K), the mixing ratios (kg/kg), the rates (kg/kg/s),
        ``heating`` (K/s), ``reflectivity`` (dBZ), ``rain_rate`` (mm/h) and the :func:`momentum_checks`.

    Raises
    ------
    ConvergenceError
        After ``max_iterations``. It holds the last iterate.

    Notes
    -----
    Braun and Houze (1994), appendices A-C. Two steps alternate: the steady equations of water give the latent heating,
    and the fit of :func:`retrieve_volume` turns that and the forces into temperature and pressure.

    Examples
    --------
    The idealised flow obeys no thermodynamic equation, so a warning says that the momentum check is poor.

    >>> import warnings
    >>> from gustfront import retrieval, sounding, winds
    >>> flow = winds.squall_line_flow(dx=6000, dz=700)
    >>> base = retrieval.base_state(flow, sounding.weisman_klemp_profile(range(0, 15001, 250)))
    >>> forcing = retrieval.momentum_forcing(flow, base, subgrid="none")
    >>> with warnings.catch_warnings(action="ignore"):
    ...     found = retrieval.retrieve_coupled(forcing, base, tolerance=0.01)
    >>> bool(found.qs.sel(x=-60e3).max() > 1e-4)  # snow over the stratiform rain
    True
    """
    check_number("diffusivity", diffusivity, 0, 1e5)
    check_number("tolerance", tolerance, 1e-12, 1)
    check_number("max_iterations", max_iterations, 1, 100_000, whole=True)
    if remove_draft is not None:
        check_word("remove_draft", remove_draft, get_args(Draft))
    if (remove_draft is None) != (remove_behind is None):
        raise InputError("remove_draft is 'updraft', 'downdraft' or 'both', and goes together with remove_behind (m)")
    section = make_section(forcing, base, reflectivity)
    x = section.winds["x"].values
    if remove_behind is not None:
        check_number("remove_behind (m)", remove_behind, x[1], x[-1])
    given = dict(zip(ALONG_X, (n0r, n0s, snow_fall_speed_a, snow_fall_speed_b), strict=True))
    scheme = bulk.bulk_scheme("lin", ice_threshold_g_per_kg=0) if scheme is None else scheme
    schemes, rows = column_schemes(scheme, x, given)
    humidity = None if surface_humidity is None else along_x("surface_humidity", surface_humidity, x, (0, 1))
    qv = section.base["qv_base"].values
    water = SteadyWater(section.flow, schemes, qv, diffusivity=diffusivity, surface_humidity=humidity)
    air = _Air(section, environment_length, vertical_smoothing)
    if section.reflectivity is not None:
        water.observe(section.reflectivity, air.pressure, air.temperature)

    changes = _iterate(air, water, tolerance, max_iterations, coupled=True)
    result = _result(air, water, changes).assign({name: ("x", row) for name, row in rows.items()})
    if humidity is None:
        result["water_residual"] = water.residual(air.pressure, air.temperature)
    result = _verdict(result, tolerance)
    warn_of_noise(result)
    if remove_draft is None or remove_behind is None:
        return result
    water.flow = replace(section.flow, z=without_draft(section.flow.z, x < remove_behind, remove_draft))
    changes += _iterate(air, water, tolerance, max_iterations, coupled=False)
    control, result = result, _result(air, water, changes).assign(result[list(rows)])
    result["w"] = (SPACE, without_draft(result["w"].values, x < remove_behind, remove_draft))
    result.update({f"control_{name}": control[name] for name in ("qr", "qs", "qg", "rain_rate") if name in control})
    return _verdict(result.assign_attrs(remove_draft=remove_draft, remove_behind_m=remove_behind), tolerance)
