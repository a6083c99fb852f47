"""Hold the state of the downburst, and step it in Fortran."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from gustfront._core.arguments import check_kind
from gustfront._core.extension import STATUS_NOT_FINITE
from gustfront._core.limits import MAX_STEPS, check_choice
from gustfront._units.signatures import AS_GIVEN, with_units
from gustfront.errors import InputError, RunError, warn
from gustfront.microphysics.spectra import Spectrum
from gustfront.models.cloud.air import CELL_STEPS_PER_CALL
from gustfront.models.cloud.options import plane_domain
from gustfront.models.downburst.moving import MovingDownburstModel
from gustfront.models.downburst.output import MEAN_FIELDS, Pressures, Shaft, snapshot, summary
from gustfront.models.downburst.setup import WIND_ONLY, DownburstOptions, source_shares
from gustfront.models.downburst.shaft import TYPICAL_SPEED, ShaftModel, Source, resting_state
from gustfront.models.downdraft.setup import SourceAt


@with_units()
class DownburstModel(ShaftModel):
    """A downburst in still air that can be stepped, saved and restored.

    Parameters
    ----------
    sounding : xarray.Dataset
        The environment, from :mod:`gustfront.sounding`. Its wind is not used.
    options : DownburstOptions, optional
        The shaft's radius, the grid and the scheme.
    height : float
        Height (m) at which the precipitation is released.
    rain, ice : Spectrum, optional
        The size distributions of the rain and of the graupel or hail there.
    series : sequence of SourceAt, optional
        A source that changes, in place of ``rain`` and ``ice``. It is interpolated in time.

    Examples
    --------
    >>> from gustfront.models import DownburstModel, DownburstOptions, Spectrum
    >>> from gustfront.sounding import weisman_klemp_profile
    >>> air, options = weisman_klemp_profile(range(0, 6001, 250)), DownburstOptions(radius=1000, dr=250, dz=250)
    >>> model = DownburstModel(air, options, height=2000, rain=Spectrum(8000, 1.6))
    >>> model.advance_to(120)
    >>> print(f"{model.snapshot().w.min():.1f} m/s")
    -1.1 m/s
    """

    def __init__(
        self,
        sounding: xr.Dataset,
        options: DownburstOptions | None = None,
        *,
        height: float,
        rain: Spectrum | None = None,
        ice: Spectrum | None = None,
        series: Sequence[SourceAt] = (),
    ) -> None:
        self.options = options = options or DownburstOptions()
        check_kind("options", options, DownburstOptions)
        if options.ambient_wind:
            raise InputError("DownburstModel is for still air; with ambient_wind, use MovingDownburstModel")
        if unused := [name for name in WIND_ONLY if getattr(options, name) is not None]:
            warn(f"{unused[0]} has no effect without ambient_wind")
        self._source = Source(sounding, options, height, rain, ice, series)
        column, grid = self._source.column, self._source.grid
        domain = replace(
            plane_domain(grid), axisymmetric=True, surface_drag=options.surface_drag, courant=options.courant
        )
        super().__init__(domain, resting_state(column.environment), options.scheme)
        self._shares = source_shares(grid, options.radius, options.edge_width)
        self._shaft = Shaft(column, grid, self.base, options.scheme)
        nz, nr = grid.z.size, grid.x.size
        self._state |= {
            "integral": np.zeros((len(MEAN_FIELDS), nz, nr)),
            "gust": np.zeros(nr),
            "gust_time": np.zeros(nr),
            **{name: np.zeros(1) for name in ("downdraft", "outflow", "steps", "supplied", "fallen_early")},
        }
        self._longest_call = max(1.0, CELL_STEPS_PER_CALL / self.cells) * min(grid.dx, grid.dz) / TYPICAL_SPEED

    def _run_towards(self, stop: float) -> None:
        if stop - self.time >= 1.5 * self._longest_call:
            stop = self.time + self._longest_call
        shaft, state, times = self._shaft, self._state, [self.time, stop]
        strength = shaft.column.options.source_strength(times)
        flux = np.outer(self._source.flux(*times), self._shares)
        core, left = self._core, stop - self.time
        while left > 0:
            left, (ring, _, level), status = core.api.api_downburst.advance(
                core.handle,
                times=times,
                left=left,
                most_steps=1 if self.after_step else MAX_STEPS,
                strength=strength,
                summing=times[0] >= shaft.average_from,
                level=shaft.column.source_level,
                flux=flux.T,
                area=shaft.area,
                depth=shaft.depth,
                integral=state["integral"].T,
                **{name: state[name] for name in ("gust", "gust_time", "downdraft", "outflow", "steps")},
            )
            self._clock = stop - left
            if status:
                cause = "the state is no longer finite" if status == STATUS_NOT_FINITE else "the wind outran the step"
                raise RunError(
                    f"the downburst stopped at r = {self.domain.x[ring - 1]:g} m, z = {self.domain.z[level - 1]:g} m, "
                    f"t = {self.time:g} s: {cause}; try a smaller courant or less precipitation"
                )
            self._stepped()
        water = flux[: len(shaft.scheme.masses)].sum(axis=0)
        state["supplied"] += strength.mean() * (stop - times[0]) * (water @ shaft.ring_area)
        if stop <= shaft.average_from:
            state["fallen_early"][0] = state["surface"][1] @ shaft.ring_area

    def snapshot(self) -> xr.Dataset:
        """The fields and series now, with a dimension ``time`` of one."""
        return snapshot(self._shaft, self.time, self._state, Pressures(self._phi, self._phi_buoyant()))

    def summary(self) -> xr.Dataset:
        """The time means, the extremes and the water budget of the run so far."""
        return summary(self._shaft, self.time, self._state)


def model_for(options: DownburstOptions) -> type[DownburstModel | MovingDownburstModel]:
    """The model that runs these options."""
    return MovingDownburstModel if options.ambient_wind else DownburstModel


@with_units(options=AS_GIVEN)
def run_downburst(
    sounding: xr.Dataset,
    *,
    height: float,
    rain: Spectrum | None = None,
    ice: Spectrum | None = None,
    series: Sequence[SourceAt] = (),
    **options: Any,
) -> xr.Dataset:
    """Release precipitation into air at rest or into the sounding's wind, and resolve the downdraft and its outflow.

    Parameters
    ----------
    sounding : xarray.Dataset
        The environment, from :mod:`gustfront.sounding`. Its wind is used only with ``ambient_wind=True``.
    height : float
        Height (m) at which the precipitation is released.
    rain, ice : Spectrum, optional
        The size distributions of the rain and of the graupel or hail there.
    series : sequence of SourceAt, optional
        A source that changes, in place of ``rain`` and ``ice``. It is interpolated in time.
    **options : dict, optional
        The fields of :class:`DownburstOptions`.

    Returns
    -------
    xarray.Dataset
        Winds (m/s), temperatures (K), pressures (Pa) and water (kg/kg) on (time, z, r), and scalars such as
        ``peak_downdraft``, ``outflow_speed`` and ``strongest_gust`` (m/s). With ``ambient_wind`` the fields are on
        (time, z, y, x), ``gust`` is a swath over the ground, and the scalars include ``strongest_wind``.

    Notes
    -----
    The equations are those of :class:`CloudModel` with drag at the ground: about a vertical axis in still air, and in
    three dimensions in wind.

    Examples
    --------
    >>> from gustfront.models import Spectrum, run_downburst
    >>> from gustfront.sounding import weisman_klemp_profile
    >>> air, rain = weisman_klemp_profile(range(0, 6001, 250)), Spectrum(8000, 1.6)
    >>> result = run_downburst(air, height=2000, rain=rain, radius=1000, dr=250, dz=250, output_every=600)
    >>> print(f"downdraft {result.peak_downdraft:.0f} m/s, gust {result.strongest_gust:.0f} m/s")
    downdraft 3 m/s, gust 6 m/s
    """
    for name in options:
        check_choice("an option", name, DownburstOptions.__dataclass_fields__)
    chosen = DownburstOptions(**options)
    return model_for(chosen)(sounding, chosen, height=height, rain=rain, ice=ice, series=series).run()
