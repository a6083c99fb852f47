from pathlib import Path

import numpy as np
import pytest

import gustfront
from gustfront.diagnostics import leading_edge_mean
from gustfront.errors import InputError
from gustfront.output.figures import plot

SMALL = ("width_km=40", "top_m=15000", "dz_m=500", "dt_s=10", "output_every_s=600", "duration_s=2400")


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    target = tmp_path_factory.mktemp("line") / "line.nc"
    gustfront.run("squall_line", [f"squall_line.{setting}" for setting in SMALL], output=target)
    return target


@pytest.fixture
def result(path):
    return gustfront.open_result(path)


def titled(figure):
    return {axes.get_title(): axes for axes in figure.axes}


def notes(figure):
    return [text.get_text() for axes in figure.axes for text in axes.texts]


def test_the_panels_show_the_result_in_their_units(result):
    panels, mean = titled(plot(result)), leading_edge_mean(result).sel(z=slice(6000))
    np.testing.assert_array_equal(panels["Strongest updraft"].lines[0].get_ydata(), result.w_max)
    np.testing.assert_allclose(panels["Evaporation of rain"].collections[0].get_array(), 3.6e6 * mean.prevp)


def test_a_run_that_has_only_begun(result):
    figure = plot(result.isel(time=[0]).drop_vars("gust_front_speed"))
    assert figure.get_suptitle().endswith(", after 0 min")
    figure.draw_without_rendering()
    before_rain = result.isel(time=[0, 1]).assign(leading_edge_x=np.nan * result.leading_edge_x[:2])
    assert notes(plot(before_rain)) == ["No leading edge of rain in the last hour"]


def test_a_scheme_without_ice_or_intercept(result):
    assert notes(plot(result.drop_vars(["qi", "qs", "qg", "n0r"]))) == ["Not in this scheme"] * 2


def test_a_dry_run_shows_its_front_over_the_ground(result):
    front = titled(
        plot(result.drop_vars("qv").assign(gust_front_x=("time", result.time.values)).assign_attrs(frame_u_m_per_s=4))
    )
    np.testing.assert_allclose(front["Gust front"].lines[0].get_ydata(), result.time * 5e-3)


def test_a_difference_is_the_first_minus_the_second(result):
    panels = titled(plot(result, minus=result.assign(w=result.w - 2)))
    np.testing.assert_allclose(panels["Vertical velocity"].collections[0].get_array(), 2, rtol=1e-5)
    assert len(panels["Strongest updraft"].lines) == 2
    with pytest.raises(InputError, match="only squall_line results can be subtracted"):
        plot(result.assign_attrs(kind="downdraft"), minus=result)


def test_the_command_names_its_figure_after_both_runs(command, path):
    Path("a.nc").write_bytes(path.read_bytes())
    assert command("plot", "a.nc", "--minus", path)[:2] == (0, "Wrote a_minus_line.png\n")
    assert Path("a_minus_line.png").read_bytes().startswith(b"\x89PNG")


def test_the_cold_pool_of_a_model_with_a_stratosphere_is_drawn(result):
    """Up there θ passes 450 K, which no temperature may."""
    high = result.isel(time=-1)
    for name in ("temperature", "theta", "theta_perturbation"):  # the storm's own pool is still too faint to count on
        high[name] = high[name] - 3.0 * ((high.z < 1000) & (high.x < 15e3))
    high["temperature"] = high.temperature.where(high.z < high.z[-1], 280.0)
    assert plot(high, view="density_current").axes[1].lines[0].get_ydata().max() > 1
