"""The steady water budget of a vertical section: Braun and Houze (1994) eqs. A1-A5."""

from collections.abc import Sequence

import numpy as np

from gustfront import thermodynamics
from gustfront._core.extension import check_accepted, core
from gustfront._core.flow import Flow
from gustfront._core.formulae import Array
from gustfront._units.variables import SECONDS_PER_HOUR
from gustfront.constants import T_MELT
from gustfront.errors import InputError
from gustfront.microphysics import bulk
from gustfront.microphysics.bulk.catalogue import FROZEN, MASS_OF, MASSES, NUMBER_OF, NUMBERS, Species
from gustfront.microphysics.bulk.states import check_levels

_ENTRIES = (*MASSES, *NUMBERS)
_PAPERS = MASSES[: MASSES.index("qs") + 1]  # the water of eqs. A1-A5, which every result has
_PRECIPITATING_ICE: tuple[Species, ...] = ("snow", "graupel")
STEP = 30.0  # s: the pseudo-time of a sweep, and the time over which sudden processes act
_LEAST_WATER = 4e-8  # kg/kg; changes in a section with less are measured against this
_ECHO_DBZ = 0.0  # weaker echo says nothing about the humidity


class SteadyWater:
    """The water of a section, which :meth:`relax` brings towards a steady state. Fields are on (z, x).

    ``flow`` has one row, and ``schemes`` one scheme for each column. ``qv_base`` (kg/kg) is the environment's
    profile, and ``diffusivity`` (m2/s) mixes departures from it. ``surface_humidity`` is the relative humidity (0 to
    1) of the lowest level in each column; without it, no vapour crosses the ground.
    """

    def __init__(
        self,
        flow: Flow,
        schemes: Sequence[bulk.Scheme],
        qv_base: Array,
        *,
        diffusivity: float,
        surface_humidity: Array | None = None,
    ) -> None:
        nz, ny, nx = flow.shape
        check_levels(nz)
        if ny != 1 or len(schemes) != nx or qv_base.shape != (nz,):
            raise InputError("the steady water budget needs one row, a scheme for each column and qv for each level")
        self._names = [name for name in _ENTRIES if name in (*_PAPERS, *schemes[0].variables) and name != "nc"]
        self.flow, self.qv_base, self.diffusivity = flow, qv_base, diffusivity
        self.surface_humidity = np.full(nx, -1.0) if surface_humidity is None else surface_humidity
        self._values, first, self._which = np.unique(
            [scheme.packed[1] for scheme in schemes], axis=0, return_index=True, return_inverse=True
        )
        self._schemes = [schemes[column] for column in first]
        self._water = np.zeros((nz + 2, nx + 2, len(_ENTRIES)), order="F")  # the rim is the air outside
        self._water[..., 0] = np.pad(qv_base, 1, "edge")[:, None]
        self._cloud_import = np.zeros((nz, nx))

    @property
    def fields(self) -> dict[str, Array]:
        """A copy of each mixing ratio (kg/kg), and of each number that is solved for (per kg)."""
        return {name: self._water[1:-1, 1:-1, _ENTRIES.index(name)].copy() for name in self._names}

    def _groups(self, fields: dict[str, Array]) -> list[tuple[bulk.Scheme, np.ndarray, dict[str, Array]]]:
        """Each scheme, the columns that have it, and their state."""
        density = np.broadcast_to(self.flow.density[:, None], fields["pressure"].shape)
        state = fields | {"dry_density": density}
        columns = [self._which.ravel() == index for index in range(len(self._schemes))]
        return [
            (scheme, chosen, {name: field[:, chosen] for name, field in state.items()})
            for scheme, chosen in zip(self._schemes, columns, strict=True)
        ]

    def observe(self, reflectivity: Array, pressure: Array, temperature: Array) -> None:
        """Take the water of the air that enters, and a first guess, from the echo (dBZ, NaN for none).

        It is rain above 0 °C and precipitating ice below, in air that is then saturated over ice (appendix C).
        """
        water = np.zeros((*pressure.shape, len(_ENTRIES)))
        cold = (temperature < T_MELT) & ("snow" in self._schemes[0].species)
        kinds: tuple[tuple[Species, np.ndarray], ...] = (("rain", ~cold), ("snow", cold))
        for scheme, columns, air in self._groups({"pressure": pressure, "temperature": temperature}):
            for species, where in kinds:
                if species in scheme.species:
                    echo = np.where(where, reflectivity, np.nan)[:, columns]
                    mass = bulk.mixing_ratio_from_reflectivity(scheme, air, echo, species)
                    water[:, columns, _ENTRIES.index(MASS_OF[species])] = mass
                    if NUMBER_OF[species] in self._names:
                        number = bulk.size_distribution(scheme, air | {MASS_OF[species]: mass}, species)["number"]
                        water[:, columns, _ENTRIES.index(NUMBER_OF[species])] = number
        over_ice = thermodynamics.mixing_ratio(pressure, thermodynamics.ice_saturation_vapour_pressure(temperature))
        water[..., 0] = np.where(cold & (reflectivity >= _ECHO_DBZ), over_ice, self.qv_base[:, None])
        self._water[...] = np.pad(water, ((1, 1), (1, 1), (0, 0)), "edge")

    def relax(self, pressure: Array, temperature: Array, sweeps: int) -> float:
        """Sweep the section, and return the mean change of the condensed water over its mean amount."""
        condensed, flow = self._water[1:-1, 1:-1, 1 : len(MASSES)], self.flow
        before = condensed.copy(order="F")
        self._cloud_import, refusal = core.api_steady_water.relax_section(
            self._schemes[0].packed[0], self._values.T, self._which.ravel() + 1, *flow.spacing[::2],
            self.diffusivity, flow.density, self.qv_base, flow.x[:, 0], flow.z[:, 0], STEP, sweeps, pressure,
            temperature, self.surface_humidity, self._water,
        )  # fmt: skip
        check_accepted(refusal)
        return float(np.abs(condensed - before).sum(axis=2).mean() / max(condensed.sum(axis=2).mean(), _LEAST_WATER))

    def rates(self, pressure: Array, temperature: Array) -> dict[str, Array]:
        """The rate of each process (kg/kg/s). Condensation is what keeps the cloud water steady."""
        rates: dict[str, Array] = {name: np.empty(pressure.shape) for name in self._schemes[0].processes}
        for scheme, columns, state in self._groups({"pressure": pressure, "temperature": temperature, **self.fields}):
            for name, rate in bulk.process_rates(scheme, state, STEP, limited=True).items():
                rates[name][:, columns] = rate
        rates["pcond"] = -self._cloud_import
        for name in rates.keys() - {"pcond"}:
            process = bulk.PROCESSES[name]
            if sign := (process.donor == "cloud") - (process.receiver == "cloud"):
                rates["pcond"] += sign * rates[name]
        return rates

    def freezing(self, pressure: Array, temperature: Array) -> Array:
        """The net rate (kg/kg/s) at which liquid and vapour become ice."""
        net = np.zeros(pressure.shape)
        for name, rate in self.rates(pressure, temperature).items():
            process = bulk.PROCESSES[name]
            if sign := (process.receiver in FROZEN) - (process.donor in FROZEN):
                net += sign * rate
        return net

    def diagnose(self, pressure: Array, temperature: Array) -> dict[str, Array]:
        """``reflectivity`` (dBZ), ``rain_rate`` (mm/h), ``rain_fall_speed`` and ``ice_fall_speed`` (m/s)."""
        names = ("reflectivity", "rain_rate", "rain_fall_speed", "ice_fall_speed")
        found = {name: np.zeros(pressure.shape) for name in names}
        for scheme, columns, state in self._groups({"pressure": pressure, "temperature": temperature, **self.fields}):
            found["reflectivity"][:, columns] = bulk.reflectivity(scheme, state)
            found["rain_rate"][:, columns] = bulk.precipitation_rate(scheme, state)
            found["rain_fall_speed"][:, columns] = bulk.size_distribution(scheme, state, "rain")["fall_speed"]
            if kinds := [species for species in _PRECIPITATING_ICE if species in scheme.species]:
                masses = np.array([state[MASS_OF[species]] for species in kinds])
                speeds = [bulk.size_distribution(scheme, state, species)["fall_speed"] for species in kinds]
                found["ice_fall_speed"][:, columns] = np.average(speeds, 0, masses + np.finfo(float).tiny)
        return found

    def residual(self, pressure: Array, temperature: Array) -> float:
        """The share of the water that enters which neither leaves with the wind nor falls out."""
        total, (dx, _, dz) = self._water[..., : len(MASSES)].sum(axis=2), self.flow.spacing
        faces = (
            (dz * self.flow.x[:, 0, 0], total[1:-1, 0], total[1:-1, 1]),
            (-dz * self.flow.x[:, 0, -1], total[1:-1, -1], total[1:-1, -2]),
            (-dx * self.flow.z[-1, 0], total[-1, 1:-1], total[-2, 1:-1]),
        )
        entering = sum(np.maximum(inward, 0) @ outside for inward, outside, _ in faces)
        leaving = sum(np.maximum(-inward, 0) @ inside for inward, _, inside in faces)
        found = self.diagnose(pressure, temperature)
        fallen = dx * found["rain_rate"][0].sum() / SECONDS_PER_HOUR
        for name, speed in (("qr", "rain_fall_speed"), ("qs", "ice_fall_speed")):
            entering += dx * self.flow.density[-1] * found[speed][-1] @ self._water[-1, 1:-1, _ENTRIES.index(name)]
        return float((entering - leaving - fallen) / entering) if entering else np.nan
