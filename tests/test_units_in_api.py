"""No attached unit is ignored, anywhere in the public API; and results are dressed as the arguments were."""

import datetime
import enum
import inspect
import re
import runpy
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import dask.array
import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr
from metpy.units import units

import gustfront
from gustfront import diagnostics, gridding, models, retrieval, thermodynamics, winds
from gustfront._units.spellings import pint_spelling
from gustfront._units.unit_names import as_written, unit_of_ending
from gustfront.errors import InputError
from gustfront.microphysics import bulk
from gustfront.output.compare import compare
from gustfront.radar import geometry
from gustfront.radar.polarimetry import askelson as polarimetry
from gustfront.settings import load_settings
from gustfront.settings.kinds import KINDS
from gustfront.settings.schema import group_schemas
from gustfront.sounding import linear_profile, weisman_klemp_profile

ROOT = Path(__file__).resolve().parents[1]
REFERENCE = runpy.run_path(str(ROOT / "scripts" / "api_reference.py"))
#: Results, which keep what they are given; run, whose keys have their own test; and a model's own saved arrays.
EXEMPT = {"Comparison", "Difference", "Sample", "VolumeLoader", "run", "restore"}
#: The only numbers that may go without a unit. The a of a fall speed a D**b is in SI, whatever b is.
PURE = re.compile(
    r"(min_)?rhohv|\w*(fraction|humidity|courant|tolerances?|smoothing|fall_speed(_[ab])?|factors?|drag|mixing)"
    r"|\w*efficiency|dz_growth|exner|scale|\w*shape|unscanned|doubtful|gamma|(hail_|echo_)?share|noise|froude"
    r"|min_coverage|parameters|numbers|options|analysis|response|ideal|weight"
)


def public_calls():
    """Every public function, class and method."""
    found = {}
    for suffix in REFERENCE["PAGES"]:
        module = import_module(f"gustfront{suffix}")
        for value in (getattr(module, name) for name in REFERENCE["public_names"](module)):
            if inspect.isfunction(value):
                found[value.__qualname__] = value
            elif inspect.isclass(value) and not issubclass(value, enum.Enum | BaseException | tuple):
                methods = {name: one for name, one in inspect.getmembers(value, inspect.isfunction) if name[0] != "_"}
                methods["__init__"] = value.__init__
                found |= {f"{value.__name__}.{name}": one for name, one in methods.items()}
    return {name: call for name, call in found.items() if EXEMPT.isdisjoint(name.split("."))}


def parameters(call, pattern):
    return [name for name, kind in call.__annotations__.items() if name != "return" and re.search(pattern, str(kind))]


CALLS = public_calls()
NUMERIC = {name: found for name, call in CALLS.items() if (found := parameters(call, r"float|rray|Dataset|Any\b"))}
POINTWISE = [name for name, call in CALLS.items() if hasattr(call, "result_units")]


@pytest.mark.parametrize("name", NUMERIC)
def test_a_unit_that_does_not_fit_is_refused_by_name(name):
    call = CALLS[name]
    for argument in NUMERIC[name]:
        unit = call.argument_units[argument]
        if argument in parameters(call, r"Dataset|Mapping\[typing.Any") and unit is not None:
            with pytest.raises(InputError, match=f"temperature in {argument} has the unit"):
                call(**{argument: xr.Dataset({"temperature": ("z", [1.0], {"units": "m"})})})
        elif isinstance(unit, str):
            assert unit != "1" or PURE.fullmatch(argument), f"{argument} needs a unit"
            for wrong in (3 * units.candela, xr.DataArray([3.0], attrs={"units": "cd"}), [3 * units.candela]):
                with pytest.raises(InputError, match=f"{argument} has the unit"):
                    call(**{argument: wrong})
        elif unit is None:  # the tests of readers and of options are below
            assert argument in ("source", "sources", "radars", "result", "reference", "options")
        elif hasattr(unit, "power"):
            other = next(one for one, its in call.argument_units.items() if hasattr(its, "power") and one != argument)
            with pytest.raises(InputError, match="does not go with"):
                call(**{argument: 3 * units.candela, other: 3 * units.m})


def test_no_argument_is_a_named_tuple_which_would_convert_nothing():
    modules = [import_module(f"gustfront{suffix}") for suffix in REFERENCE["PAGES"]]
    values = [getattr(module, name) for module in modules for name in REFERENCE["public_names"](module)]
    tuples = "|".join(one.__name__ for one in values if inspect.isclass(one) and issubclass(one, tuple))
    assert [name for name, call in CALLS.items() if parameters(call, rf"\b({tuples})\b")] == []
    assert models.SourceAt(2 * units.minute, None, None).time == 120


def test_the_walk_is_wide():
    assert len(NUMERIC) > 110
    assert len(POINTWISE) > 40


#: For each unit, an ordinary value, and another unit to give it in.
SAMPLES = {
    "Pa": (85000.0, "hPa"), "K": (285.0, "degC"), "kg kg-1": (0.004, "g/kg"), "kg m-3": (1.1, "g/cm^3"),
    "m": (0.004, "mm"), "mm": (4.0, "cm"), "kg": (1e-3, "g"), "degree": (20.0, "radian"), "1": (0.9, "percent"),
    "dBZ": (48.0, "dBZ"), "dB": (1.5, "dB"), "degree km-1": (0.8, "radian/m"), "s": (2.0, "minute"),
    "m s-1": (5.0, "knot"), "m-3": (100.0, "1/liter"), "m-3 mm-1": (8000.0, "m^-4"), "mm-1": (2.0, "1/m"),
}  # fmt: skip
SPECIAL = {"vapour_pressure": 900.0, "virtual_temperature": 286.0, "cold_density": 1.2, "lat": 21.0}
FIXED = {
    "assume": "rain", "species": "rain", "scheme": bulk.bulk_scheme("kessler"), "self": models.Spectrum(8000, 2.0),
}  # fmt: skip


def arguments(call, dress):
    """Ordinary values of a function's required arguments, each as ``dress(values, unit, other unit)`` makes it."""

    def one(name, unit):
        value, other = SAMPLES.get(unit, (1e-6, "g/kg/s"))
        return dress(SPECIAL.get(name, value) * np.array([1.0, 1.01, 1.02]), unit, other)

    states = {"state": {"pressure": "Pa", "temperature": "K", "qr": "kg kg-1"}, "rates": {"prevp": "kg kg-1 s-1"}}
    found = {}
    for name, parameter in inspect.signature(call).parameters.items():
        if name in states:
            found[name] = {key: one(key, unit) for key, unit in states[name].items()}
        elif parameter.default is parameter.empty:
            found[name] = FIXED.get(name) or one(name, as_written(call.argument_units[name]))
    return found


def quantity(values, unit, other):
    return units.Quantity(values, pint_spelling(unit)).to(other)


def labelled(values, unit, other):
    return xr.DataArray(quantity(values, unit, other).m, {"n": [4, 5, 6]}, attrs={"units": other})


def never(*_, **__):
    raise AssertionError("computed too soon")


DRESSES = {
    "quantity": (quantity, lambda part: isinstance(part, units.Quantity)),
    "labelled": (
        labelled,
        lambda part: units.Unit(pint_spelling(part.units)) is not None and part.n.values.tolist() == [4, 5, 6],
    ),
    "quantified": (lambda *given: labelled(*given).metpy.quantify(), lambda part: "units" in part.attrs),
    "lazy": (lambda *given: labelled(*given).chunk(2), lambda part: part.chunks == ((2, 1),)),
    "masked": (lambda values, *_: np.ma.masked_array(values, [0, 0, 1]), np.ma.isMaskedArray),
}


def parts(result):
    return [*result.values()] if hasattr(result, "keys") else [*result] if isinstance(result, tuple) else [result]


@pytest.mark.parametrize("name", POINTWISE)
def test_a_pointwise_function_gives_the_same_however_its_arguments_are_dressed(name):
    call = CALLS[name]
    plain = parts(call(**arguments(call, lambda values, *_: values)))
    for kind, (dress, is_dressed) in DRESSES.items():
        with dask.config.set(scheduler=never):
            result = parts(call(**arguments(call, dress)))
        for part, expected in zip(result, plain, strict=True):
            if expected.dtype.kind == "f":
                assert is_dressed(part), kind
                assert kind != "masked" or (part.mask.tolist() == [0, 0, 1] or part[2] == 0)
            np.testing.assert_allclose(np.asarray(getattr(part, "m", part))[:2], expected[:2], rtol=1e-6, err_msg=kind)


def test_known_answers():
    pressure = xr.DataArray([850.0], dims="p", attrs={"units": "hPa"})
    theta = thermodynamics.potential_temperature(pressure, units.Quantity(15, "degC"))
    assert (theta.item(), theta.units) == (pytest.approx(288.15 / 0.85**0.2857, abs=0.02), "K")
    for registry in (units, pint.UnitRegistry()):
        assert geometry.beam_height(100 * registry.km, 0.5 * registry.degree).m_as("km") == pytest.approx(1.461, 1e-3)
    assert models.CloudSetup(bubble_theta=units.Quantity(2, "degC"), dt=datetime.timedelta(seconds=4)) == (
        models.CloudSetup(bubble_theta=2.0, dt=4.0)
    )
    assert bulk.bulk_scheme("lin", rain_n0_per_m4=0.08 * units("cm^-4")).parameters == pytest.approx(
        bulk.bulk_scheme("lin", rain_n0_per_m4=8e6).parameters
    )


def test_arrays_of_durations_are_times_and_dates_are_not():
    minutes = np.array([0, 5], "m8[m]")
    for times in (minutes, list(minutes), pd.to_timedelta(minutes), pd.Series(minutes), xr.DataArray(minutes)):
        assert list(models.DowndraftOptions(source_time=times, source_factor=[0, 1]).source_time) == [0, 300]
    with pytest.raises(InputError, match="pressure has the unit 's'"):
        thermodynamics.exner(minutes)
    with pytest.raises(InputError, match="must be real numbers"):
        thermodynamics.exner(np.datetime64("2020-01-01") + minutes)


def test_the_unit_that_arithmetic_takes_from_a_coordinate_is_not_the_value_s():
    z = weisman_klemp_profile([0.0, 1000.0]).z
    with xr.set_options(keep_attrs=True):
        assert thermodynamics.exner(1e5 - 10 * z)[0] == 1
    with pytest.raises(InputError, match="pressure has the unit 'm'"):
        thermodynamics.exner(z)


def test_a_bare_dask_array_stays_lazy_and_an_unnamed_axis_still_broadcasts():
    with dask.config.set(scheduler=never):
        length, _ = geometry.range_and_elevation(units.Quantity(dask.array.full(4, 3.0, chunks=2), "km"), 4e3)
    np.testing.assert_allclose(length.m.compute(), 5e3, rtol=1e-3)
    assert geometry.beam_height(xr.DataArray([1e3, 2e3], dims="range"), np.ones((3, 1))).shape == (3, 2)


def test_a_masked_kdp_masks_nothing_that_zdr_alone_gives():
    found = polarimetry.retrieve_size_distributions([50, 50], [1, 1], np.ma.masked_array([1, 1], [0, 1]))
    assert (found.ice_fraction.mask.tolist(), found.ice_fraction_kdp.mask.tolist()) == ([0, 0], [0, 1])


def test_scattered_points_may_have_any_unit():
    x, targets = np.arange(0.0, 9.0), np.array([2.5, 4.0])
    plain = gridding.barnes_analysis(x, np.sin(x), targets, kappa=2.0)
    mixed = gridding.barnes_analysis(
        x * units.km, np.sin(x) * units.knot, 1e3 * targets * units.m, kappa=2e6 * units.m**2
    )
    np.testing.assert_allclose(mixed.m_as("knot"), plain)
    in_km = gridding.barnes_analysis(xr.DataArray(x, attrs={"units": "km"}), np.sin(x), targets, kappa=2.0)
    np.testing.assert_allclose(in_km, plain)
    assert gridding.ideal_response(0.2 / units.km, 2e6 * units.m**2) == pytest.approx(gridding.ideal_response(0.2, 2))


def in_other_units(dataset):
    """As a user of MetPy might leave it."""
    other = {"Pa": "hPa", "m s-1": "knot", "kg kg-1": "g/kg", "K": "degC", "m s-2": "km/h/s", "kg kg-1 s-1": "g/kg/h"}
    changed = dataset.metpy.quantify()
    for name, variable in dataset.items():
        if variable.attrs.get("units") in other and "perturbation" not in name:
            changed[name] = changed[name].metpy.convert_units(other[variable.units])
    return changed.assign_coords(
        {axis: (axis, dataset[axis].values / 1e3, {"units": "km"}) for axis in "xyz" if axis in dataset.dims}
    )


def test_datasets_are_converted_by_the_names_of_their_variables():
    air, flow = weisman_klemp_profile(np.arange(0.0, 9e3, 250)), winds.narrow_cold_front(dx=600, dz=600)
    base = retrieval.base_state(flow, air)
    forcing = retrieval.momentum_forcing(flow, base)
    clouds = models.run_kinematic(air, flow, duration=300)
    rain = {"rain": models.Spectrum(8000, 2.0), "height": 2000.0, "duration": 60.0}
    for function, datasets, options in [
        (models.run_downdraft, [air], rain),
        (models.run_kinematic, [air, flow], {"duration": 20}),
        (retrieval.momentum_forcing, [flow, base], {}),
        (retrieval.retrieve_volume, [forcing, base], {}),
        (diagnostics.heat_loads, [clouds], {}),
        (diagnostics.hydrometeor_fluxes, [clouds], {"x": 0.0}),
        (gustfront.read_sounding, [air], {}),
        (winds.read_winds, [flow], {}),
    ]:
        with gustfront.errors.collecting_warnings():
            expected, found = function(*datasets, **options), function(*map(in_other_units, datasets), **options)
        xr.testing.assert_allclose(found.drop_indexes(found.indexes), expected.drop_indexes(found.indexes), atol=1e-7)
    assert max(row.largest for row in compare(clouds, in_other_units(clouds), variables=["w", "qr"]).rows) < 1e-9


def test_options_that_are_passed_on_are_converted():
    air = linear_profile(
        np.arange(0, 5.0, 0.05) * units.km, surface_pressure=1000 * units.hPa, lapse_rate=7 * units("delta_degC/km"),
        surface_temperature=units.Quantity(86, "degF"), relative_humidity=60 * units.percent,
    )  # fmt: skip
    assert air.temperature.sel(z=1000, method="nearest") == pytest.approx(296.15)
    rain = models.Spectrum(8e6 * units("m^-4"), 20 / units.cm)
    found = models.run_downdraft(air, height=2 * units.km, rain=rain, duration=1 * units.minute, radius=1 * units.km)
    expected = models.run_downdraft(air, height=2000, rain=models.Spectrum(8000, 2), duration=60, radius=1000)
    xr.testing.assert_allclose(found, expected)


def test_every_number_in_the_settings_converts_or_refuses():
    settings = load_settings(
        "squall_line",
        {
            "squall_line.width_km": 5e4 * units.m,
            "squall_line.duration_s": np.timedelta64(1, "h"),
            "squall_line.bubble_theta_k": units.Quantity(2, "degC"),
            "sounding.surface_theta_k": units.Quantity(27, "degC"),
            "sounding.max_qv_g_per_kg": xr.DataArray(0.012, attrs={"units": "kg/kg"}),
        },
    )
    line, air = settings.squall_line, settings.sounding
    found = line.width_km, line.duration_s, line.bubble_theta_k, air.surface_theta_k, air.max_qv_g_per_kg
    assert found == pytest.approx((50, 3600, 2, 300.15, 12))
    for kind, schema in KINDS.items():
        for group, keys in group_schemas(schema).items():
            for key in (key for key, info in keys.model_fields.items() if "float" in str(info.annotation)):
                assert unit_of_ending(key) or PURE.fullmatch(key) or key == "quantiles", f"{key} needs a unit"
                with pytest.raises(InputError, match=f"&{group} {key} has the unit 'candela'"):
                    first_fault(kind, group, key)


def first_fault(kind, group, key):
    from gustfront.settings import loading

    request = loading._read({group: {key: 3 * units.candela}})
    loading._validate_group(request, group, group_schemas(KINDS[kind]))


@pytest.mark.parametrize("path", sorted((ROOT / "tests" / "released").glob("*[!t].nc")), ids=lambda path: path.stem)
def test_metpy_quantifies_a_result_and_it_is_written_again(path, tmp_path):
    result = gustfront.open_result(path)
    gustfront.write_result(result.metpy.quantify(), tmp_path / "again.nc")
    xr.testing.assert_equal(gustfront.open_result(tmp_path / "again.nc").metpy.quantify(), result.metpy.quantify())


def test_usual_units_load_no_pint():
    code = (
        "import sys; sys.modules['pint'] = None; import xarray as xr; from gustfront.thermodynamics import exner;"
        "print(exner(xr.DataArray(1000.0, attrs={'units': 'hPa'})).item(), exner(1e5))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "1.0 1.0\n"
