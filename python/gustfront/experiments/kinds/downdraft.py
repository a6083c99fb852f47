"""``kind = 'downdraft'``: one column under one source of precipitation."""

from dataclasses import replace
from typing import Any

import xarray as xr

from gustfront._units.variables import COMMON
from gustfront.experiments.inputs import Inputs, load_sounding, precipitation
from gustfront.experiments.inputs.shaft import Shaft, find_shaft, needs_radar_files, summarise_shaft
from gustfront.experiments.kinds import Scalars
from gustfront.models.downdraft.model import run_setup, summarise_setup
from gustfront.models.downdraft.output import MEANINGS
from gustfront.models.downdraft.setup import DowndraftOptions, Environment, Setup
from gustfront.models.downdraft.source_amounts import warn_of_unnatural_source
from gustfront.settings.kinds import DowndraftMapSettings, DowndraftSettings

_SCALAR_ATTRIBUTES = {name: one.attributes() for name, one in (COMMON | MEANINGS | precipitation.MEANINGS).items()}


def model_options(settings: DowndraftSettings | DowndraftMapSettings) -> DowndraftOptions:
    scheme = settings.microphysics.build() if settings.microphysics else None
    return DowndraftOptions(scheme=scheme, **settings.downdraft.arguments())


def _environment(
    settings: DowndraftSettings, inputs: Inputs, options: DowndraftOptions
) -> tuple[Environment, dict[str, Any]]:
    """The air at the model's levels, and the sounding's attributes."""
    sounding = load_sounding(settings.sounding, inputs, options.half_levels)
    return options.environment(sounding), sounding.attrs


def _prepare(settings: DowndraftSettings, inputs: Inputs) -> tuple[Setup, Shaft]:
    options = model_options(settings)
    environment, of_sounding = inputs.memo.get(
        (settings.sounding, options.top, options.dz, options.closure), lambda: _environment(settings, inputs, options)
    )
    shaft = find_shaft(settings, inputs, of_sounding, lambda height: Setup(options, environment, height, None, None))
    source = shaft.source
    at_band = options if source.band == "S" or options.scattering == "rayleigh" else replace(options, band=source.band)
    return Setup(at_band, environment, source.height, source.rain, source.ice, source.series), shaft


def check(settings: DowndraftSettings, inputs: Inputs) -> None:
    if needs_radar_files(settings):
        _environment(settings, inputs, model_options(settings))
    else:
        warn_of_unnatural_source(_prepare(settings, inputs)[0])


def run(settings: DowndraftSettings, inputs: Inputs) -> xr.Dataset:
    setup, shaft = _prepare(settings, inputs)
    result = run_setup(setup, shaft.variables())
    result.attrs |= shaft.attributes
    if setup.options.spectra:
        return result.transpose("time", ..., "z")  # CF wants a spectrum's diameter before z
    return result


def run_scalars(settings: DowndraftSettings, inputs: Inputs) -> Scalars:
    """The scalars of :func:`run`, the attributes of each, and the run's. It builds no Dataset, which is slow."""
    setup, (source, record, attributes) = _prepare(settings, inputs)
    warn_of_unnatural_source(setup)
    scalars = summarise_setup(setup) | source.variables()
    meanings = {name: _SCALAR_ATTRIBUTES[name] for name in scalars}
    for name, variable in record.data_vars.items() if record else ():
        if not variable.ndim:
            scalars[str(name)], meanings[str(name)] = float(variable), variable.attrs
    return Scalars({name: float(value) for name, value in scalars.items()}, meanings, attributes)


def summarise(result: xr.Dataset) -> dict[str, str]:
    return summarise_shaft(result)
