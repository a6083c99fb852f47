"""What the releases offered is still there, and what they wrote opens, plots, runs again and resumes."""

import enum
import inspect
import json
import shutil
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import gustfront
from gustfront.experiments import ensemble, summarise
from gustfront.output.figures import plot
from gustfront.output.journal import Journal
from gustfront.settings import load_settings
from gustfront.settings.examples import list_examples
from gustfront.settings.kinds import KINDS
from gustfront.settings.namelist import usual_spelling
from gustfront.settings.releases import FIRST, FIRST_DEFAULTS, SECOND
from gustfront.settings.schema import group_schemas

RELEASED = Path(__file__).parent / "released"
FOLDERS = {FIRST: RELEASED, SECOND: RELEASED / "9ef227f"}
INTERFACES = {release: json.loads((folder / "interface.json").read_text()) for release, folder in FOLDERS.items()}
RESULTS = sorted(
    path.relative_to(RELEASED).as_posix()[:-3] for path in RELEASED.rglob("*.nc") if "restart" not in path.name
)
#: Two-moment runs, in which differences of rounding grow. Each has a test of its own.
TWO_MOMENT = ("squall_line", "9ef227f/squall_line", "9ef227f/downburst", "9ef227f/kinematic")
FLAGS = {
    "run": "--set -o --output --plot --resume --text",
    "check": "--set",
    "plot": "-o --output --minus --view --beside --time",
    "compare": "--tolerance --column --variables --time --min-coverage --plot",
    "sounding": "--index --column",
    "downburst": "--index --plot -o --output",
    "examples": "DIR --all",
}
#: Sums that are zero but for rounding.
RESIDUALS = ("water_residual", "energy_residual", "divergence_after_rms")

pytestmark = pytest.mark.filterwarnings(
    "ignore:&grid .* not a whole number of steps", "ignore:the retrieval is mostly noise"
)


@pytest.mark.parametrize("release", FOLDERS)
def test_every_name_takes_its_parameters_in_their_order(release):
    lost = {}
    for label, released in INTERFACES[release]["python"].items():
        module, name = label.split(":")
        value = getattr(import_module(module), name)
        if released and not isinstance(value, enum.EnumType):  # whose signature is Python's own
            now = inspect.signature(value).parameters
            by_position = [name for name, one in now.items() if one.kind is one.POSITIONAL_OR_KEYWORD]
            needed = {name for name, one in now.items() if one.default is one.empty and one.kind != one.VAR_KEYWORD}
            moved = [one for one in released if one in by_position and by_position.index(one) != released.index(one)]
            if faults := [*(set(released) - set(now)), *(needed - set(released)), *moved]:
                lost[label] = faults
    assert lost == {}


@pytest.mark.parametrize("release", FOLDERS)
def test_every_key_and_example_is_there(release):
    keys = {
        (group, key)
        for kind in KINDS.values()
        for group, schema in group_schemas(kind).items()
        for key in schema.model_fields
    }
    released = {
        (group, usual_spelling(key)) for group, names in INTERFACES[release]["namelist"].items() for key in names
    }
    assert released - keys == set()
    assert set(INTERFACES[release]["examples"]) - set(list_examples()) == set()


@pytest.mark.parametrize("name", FLAGS)
def test_every_command_has_its_flags(command, name):
    words = command(name, "--help")[1].replace(",", " ").split()
    assert set(FLAGS[name].split()) <= set(words)


@pytest.mark.parametrize("name", INTERFACES[SECOND]["outputs"])
def test_the_stored_results_have_every_released_variable(name):
    """So the tests that run them again hold the package to those names."""
    result = gustfront.open_result(FOLDERS[SECOND] / f"{name}.nc")
    assert set(INTERFACES[SECOND]["outputs"][name]) <= set(result.variables)


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_tells_its_release(name):
    is_second = name.startswith("9ef227f") or name == "retrieval"  # which both releases wrote alike
    assert load_settings(RELEASED / f"{name}.nc").experiment.defaults == (SECOND if is_second else FIRST)


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_opens_whole_and_plots(name):
    result = gustfront.open_result(RELEASED / f"{name}.nc")
    with xr.open_dataset(RELEASED / f"{name}.nc", decode_times=False, decode_timedelta=False) as plain:
        xr.testing.assert_equal(result, plain)
        assert repr(result.attrs) == repr(plain.attrs)
    assert summarise(result).count("\n") > 2
    assert sum(axes.has_data() for axes in plot(result).axes) > 1


def misfit(new, old):
    """The largest difference, as a share of the largest value."""
    assert (new.dims, new.attrs.get("units")) == (old.dims, old.attrs.get("units"))
    np.testing.assert_array_equal(new.isnull(), old.isnull(), err_msg=str(old.name))
    return float(abs(new.variable - old.variable).fillna(0).max() / (abs(old).fillna(0).max() or 1))


@pytest.mark.parametrize("name", [name for name in RESULTS if name not in TWO_MOMENT])
def test_a_result_runs_again_with_the_same_answer(name):
    old, new = gustfront.open_result(RELEASED / f"{name}.nc"), gustfront.run(RELEASED / f"{name}.nc")
    assert set(old.attrs) <= set(new.attrs)
    limit = 1e-5 if name.endswith(("grid", "map", "winds")) else 1e-8  # these analyses are in single precision
    for key in old.variables:
        if key in RESIDUALS:
            np.testing.assert_allclose(new[key], old[key], rtol=limit, atol=1e-11, err_msg=key)
        elif old[key].dtype.kind in "fi":
            assert misfit(new[key], old[key]) <= limit, key
        else:
            np.testing.assert_array_equal(new[key], old[key])
    assert load_settings(RELEASED / f"{name}.nc").namelist() == new.attrs["namelist"]


def test_the_squall_line_runs_again_within_the_growth_of_rounding():
    """A change of 1e-14 in the sounding moves w by 2e-6 of its peak at 600 s, and by 2e-2 at 1200 s.

    It moves the first rain, which thresholds govern, by 2e-3. Graupel is then a trace of 9e-12, so near the 1e-12 below
    which it is returned to the vapour that the processor's rounding decides which cells hold it.
    """
    old, new = gustfront.open_result(RELEASED / "squall_line.nc"), gustfront.run(RELEASED / "squall_line.nc")
    assert {key: one.dims for key, one in old.variables.items()} == {key: new[key].dims for key in old.variables}
    for key in ("u", "w", "theta_perturbation", "qv", "qc", "qr", "qi", "qs"):
        assert misfit(new[key].sel(time=600), old[key].sel(time=600)) < (5e-3 if key == "qr" else 1e-4), key
    assert float(new.qg.sel(time=600).max()) == pytest.approx(float(old.qg.sel(time=600).max()), abs=5e-12)
    assert misfit(new.w, old.w) < 0.06


def test_the_squall_line_resumes(tmp_path):
    for name in ("squall_line.nc", "squall_line.restart.nc"):
        shutil.copyfile(RELEASED / name, tmp_path / name)
    source, longer = RELEASED / "squall_line.nc", {"squall_line.duration_s": 1230}
    old, straight = gustfront.open_result(source), gustfront.run(source, longer)
    resumed = gustfront.run(source, longer, output=tmp_path / "squall_line.nc", resume=True)
    assert resumed.time.values.tolist() == [0, 600, 1200, 1230]
    for key in (key for key, one in old.items() if one.ndim == 3):
        np.testing.assert_array_equal(resumed[key][:3], old[key], err_msg=key)
    assert misfit(resumed.w[-1], straight.w[-1]) < 0.06 < misfit(old.w[-1], straight.w[-1])
    assert abs(resumed.water_residual) < 1e-10


@pytest.mark.parametrize("name", ["downburst", "squall_line"])
def test_the_second_release_s_cloud_model_runs_again_and_resumes(tmp_path, name):
    for file in FOLDERS[SECOND].glob(f"{name}*.nc"):
        shutil.copyfile(file, tmp_path / file.name)
    source = FOLDERS[SECOND] / f"{name}.nc"
    old = gustfront.open_result(source)
    end = float(old.time[-1])
    longer = {f"{name}.duration_s": end + 60} | ({"downburst.average_from_s": 450} if name == "downburst" else {})
    straight = gustfront.run(source, longer)
    assert {key: one.dims for key, one in old.variables.items()} == {key: straight[key].dims for key in old.variables}
    resumed = gustfront.run(source, longer, output=tmp_path / f"{name}.nc", resume=True)
    assert resumed.time.values.tolist() == [*old.time.values, end + 60]
    for key in (key for key, one in old.items() if one.ndim == 3):
        np.testing.assert_array_equal(resumed[key][:-1], old[key], err_msg=key)
    assert misfit(straight.w[:-1], old.w) < 0.02  # rounding moves the downburst by 0.005, and the line by 2e-4
    assert misfit(resumed.w[-1], straight.w[-1]) < 0.02 < misfit(old.w[-1], straight.w[-1])


def test_the_two_moment_kinematic_run_differs_no_more_than_rounding_made_it():
    """The release itself, run again, has missed its stored temperature by 1e-3 and its rain rate by 0.065."""
    old = gustfront.open_result(FOLDERS[SECOND] / "kinematic.nc")
    new = gustfront.run(FOLDERS[SECOND] / "kinematic.nc")
    assert {key: one.dims for key, one in old.variables.items()} == {key: new[key].dims for key in old.variables}
    assert misfit(new.w, old.w) < 1e-8
    assert misfit(new.temperature, old.temperature) < 3 * 1e-3
    assert misfit(new.rain_rate, old.rain_rate) < 3 * 0.065


@pytest.mark.filterwarnings("ignore:the members in .* were run by gustfront 0.1.0")
@pytest.mark.parametrize("release", FOLDERS)
def test_the_stopped_ensemble_goes_on_with_the_model_that_began_it(tmp_path, monkeypatch, release):
    folder = FOLDERS[release]
    journal = shutil.copyfile(folder / "stopped_ensemble.partial.members", tmp_path / "out.partial.members")
    stored = {facts["member"]: facts["scalars"] for facts, _ in list(Journal(journal).recover())[1:]}
    size, plan = len(stored) + 2, ensemble.Plan.__init__

    def cut_short(self, settings):  # all 291 members would take long
        plan(self, settings)
        self.size = size
        self._places = {key: places[:size] for key, places in self._places.items()}

    monkeypatch.setattr(ensemble.Plan, "__init__", cut_short)
    result = gustfront.run(folder / "stopped_ensemble.nml", output=tmp_path / "out.nc", resume=True)
    assert (result.member_status == 0).all()
    peaks = result.peak_downdraft.values
    assert peaks[:-2].tolist() == [stored[member]["peak_downdraft"] for member in range(size - 2)]
    np.testing.assert_allclose(peaks[-2:] - peaks[-3:-1], peaks[-3] - peaks[-4], rtol=0.05)  # one smooth curve
    settings = load_settings(tmp_path / "out.nc")
    assert settings.experiment.defaults == release
    assert (dict(settings.downdraft).items() >= FIRST_DEFAULTS["downdraft"].items()) == (release == FIRST)
    assert "members" in summarise(result)


def test_a_result_of_today_is_not_taken_for_an_old_one(tmp_path):
    first = gustfront.run("supercell_hook", output=tmp_path / "out.nc")
    again = load_settings(tmp_path / "out.nc", {"sounding.index": None})  # which keeps the sounding's own file
    assert first.attrs["namelist"] == again.namelist()
    assert "defaults = '0.2.0'" in first.attrs["namelist"]


def test_a_namelist_can_ask_for_the_first_release_s_defaults():
    keys = ["downdraft.numerics=conservative", "downdraft.output_every_s=250", f"experiment.defaults={FIRST}"]
    old = gustfront.open_result(RELEASED / "downdraft.nc")
    assert misfit(gustfront.run("srivastava", keys).w, old.w) < 1e-8
    assert misfit(gustfront.run("srivastava", keys[:2]).w, old.w) > 0.1


def test_a_stated_key_outranks_its_release_s_default():
    keys = {"experiment.defaults": FIRST, "microphysics.on": "PSFI", "microphysics.rain_snow_efficiency": 0.5}
    settings = load_settings("cold_front", keys | {"kinematic.boundary": "winds"})
    assert settings.kinematic.boundary == "winds"
    assert (settings.microphysics.off, settings.microphysics.rain_snow_efficiency) == (("psfw",), 0.5)


@pytest.mark.parametrize(
    ("source", "release", "message"),
    [
        ("srivastava", "0.1.0", "The choices are '0.1.0.4a7e9f6', '0.1.0.9ef227f'"),
        (RELEASED / "downdraft.nc", "0.2.0", "set it on your namelist"),
    ],
)
def test_defaults_that_cannot_be_had_are_refused(source, release, message):
    with pytest.raises(gustfront.InputError, match=message):
        load_settings(source, [f"experiment.defaults={release}"])
