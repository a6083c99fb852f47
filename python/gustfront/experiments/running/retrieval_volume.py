"""``kind = 'retrieval'`` with ``method = 'volume'`` or ``'coupled'``."""

from typing import Any

import numpy as np
import xarray as xr

from gustfront import retrieval
from gustfront.experiments.inputs import Inputs
from gustfront.experiments.inputs.winds import select_time
from gustfront.experiments.running.provenance import provenance
from gustfront.output.history import unconverged_path
from gustfront.output.netcdf import write_result
from gustfront.settings.kinds import RetrievalSettings
from gustfront.settings.microphysics import MicrophysicsGroup
from gustfront.settings.retrieval import ALONG_X_KEYS, RetrievalGroup


def _fit_options(group: RetrievalGroup) -> dict[str, Any]:
    options: dict[str, Any] = {name: getattr(group, name) for name in group.given("vertical_smoothing")}
    if group.environment_length_km is not None:
        options["environment_length"] = 1000 * group.environment_length_km or None
    return options


def _water_options(settings: RetrievalSettings) -> dict[str, Any]:
    group = settings.retrieval
    plain = group.given("diffusivity_m2_per_s", "tolerance", "max_iterations", "remove_draft")
    options = {name.removesuffix("_m2_per_s"): getattr(group, name) for name in plain}
    if group.remove_behind_km is not None:
        options["remove_behind"] = 1000 * group.remove_behind_km
    for name in group.given(*ALONG_X_KEYS):
        values = np.array(getattr(group, name)) / (100 if name.endswith("_percent") else 1)
        row = xr.DataArray(values, {"x": 1000 * np.array(group.along_x_km)}) if values.size > 1 else values[0]
        options[ALONG_X_KEYS[name]] = row
    microphysics = settings.microphysics or MicrophysicsGroup.model_validate({"scheme": "lin"})
    threshold = {name: getattr(group, name) for name in group.given("ice_threshold_g_per_kg")}
    return options | {"scheme": microphysics.build(**threshold)}


def _keep(error: retrieval.ConvergenceError, settings: RetrievalSettings, inputs: Inputs) -> retrieval.ConvergenceError:
    """The error, with its last iterate labelled as a result and, if there is an output, written beside that."""
    assert error.result is not None
    result = error.result.assign_attrs(provenance(settings, inputs), sounding_cleaning="")
    if inputs.output is None:
        return retrieval.ConvergenceError(str(error), result)
    path = unconverged_path(inputs.output)
    write_result(result, path)
    return retrieval.ConvergenceError(f"{error}\nthe last iterate is in {path}", result)


def run(
    settings: RetrievalSettings, inputs: Inputs, winds: xr.Dataset, base: xr.Dataset, forcing: xr.Dataset
) -> xr.Dataset:
    group = settings.retrieval
    if group.method == "volume":
        if not group.average_along_line:
            return retrieval.retrieve_volume(forcing, base, **_fit_options(group))
        mean = retrieval.average_along_line(forcing)
        result = retrieval.retrieve_volume(mean, base, **_fit_options(group))
        return result.assign(mean[["u", "v", "w", "loading", "eddy_x", "eddy_z"]])
    echo = select_time(winds, settings.winds).get("reflectivity")
    options = _fit_options(group) | _water_options(settings)
    try:
        return retrieval.retrieve_coupled(forcing, base, reflectivity=echo, **options)
    except retrieval.ConvergenceError as error:
        raise _keep(error, settings, inputs) from None


def summarise(result: xr.Dataset) -> dict[str, str]:
    attrs = result.attrs
    if attrs["method"] == "volume":
        steps = f"{attrs['theta_iterations']} and {attrs['pressure_iterations']} multigrid iterations"
        how = steps if attrs["pressure_iterations"] else "solved directly"
        return {"fit": f"{how}; connected regions, each with its own constants: {attrs['regions']}"}
    water, theta = (100 * float(result[name][-1]) for name in ("water_change", "theta_change"))
    surface = result.isel(z=0, y=0)
    rain = surface["rain_rate"]
    rows = {
        "convergence": f"{'reached' if attrs['converged'] else 'NOT reached'} in {result.sizes['iteration']} "
        f"iterations; last changes {water:.2g} % (water), {theta:.2g} % (temperature)",
        "precipitation": f"peak {rain.max():.1f}, mean {rain.mean():.2f} mm/h at {rain.z:.0f} m",
        "peak reflectivity": f"{float(result['reflectivity'].max()):.1f} dBZ",
    }
    if "water_residual" in result:
        rows["unexplained water"] = f"{float(result['water_residual']):.1e} of the inflow"
    if "remove_draft" in attrs:
        behind = surface.isel(x=surface["x"].values < attrs["remove_behind_m"])
        before, after = (float(behind[name].mean()) for name in ("control_rain_rate", "rain_rate"))
        rows[f"without {attrs['remove_draft']}"] = (
            f"mean rain at x < {attrs['remove_behind_m'] / 1000:g} km goes from {before:.3g} to {after:.3g} mm/h"
        )
    return rows
