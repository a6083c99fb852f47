import numpy as np
import pytest

from gustfront import InputError
from gustfront.experiments.inputs import Inputs
from gustfront.experiments.inputs.winds import load_winds, select_time
from gustfront.settings.winds import WindsGroup
from gustfront.winds import balance_winds, narrow_cold_front, squall_line_flow


def balanced(winds, scale_height=8500):
    return balance_winds(winds, 1.2 * np.exp(-winds.z.values / scale_height))[1].isel(y=0)


@pytest.mark.parametrize("ny", [1, 5])
def test_cold_front_survives_balancing(ny):
    winds = balanced(narrow_cold_front(ny=ny, case="rearward"))
    up, down = (winds.w.isel(place(...)) for place in (winds.w.argmax, winds.w.argmin))
    assert (up, down) == pytest.approx((20, -10), rel=0.02)
    assert abs(up.z - 2100) <= 150
    assert -3000 < down.x < up.x == 0
    assert winds.z[-1] == 5850
    assert (winds.u.sel(z=slice(0, 1200)).isel(x=-1) < -10).all()
    assert (winds.u.sel(z=slice(3000, None), x=slice(None, 0)) < 0).all()


@pytest.mark.parametrize("ny", [1, 5])
def test_squall_line_survives_balancing(ny):
    winds = balanced(squall_line_flow(ny=ny))
    trailing = winds.sel(x=slice(-120e3, -40e3))
    assert winds.w.max() == pytest.approx(5, rel=0.01)
    assert trailing.w.sel(z=slice(6000, None)).max() == pytest.approx(0.5, rel=0.1)
    assert trailing.w.sel(z=slice(0, 4000)).min() == pytest.approx(-0.5, rel=0.1)
    assert (trailing.u.sel(z=slice(8000, 12000)) < -10).all()
    assert (winds.u.sel(z=slice(3000, 5000)).isel(x=0) > 5).all()


@pytest.mark.parametrize(("flow", "dx"), [(narrow_cold_front, 300), (squall_line_flow, 2000)])
def test_imbalance_vanishes_with_the_spacing(flow, dx):
    coarse, fine = (balanced(flow(dx=dx / n, dz=200 / n), 9500).w_adjustment_rms for n in (1, 2))
    assert coarse / fine > 3


def test_group_crops_then_turns_then_subtracts(make):
    group = WindsGroup(x_km=(-1.0, 2.0), top_m=700.0, rotate_deg=90.0, storm_u_m_per_s=3.0)
    winds = select_time(load_winds(group, Inputs(winds=make())), group)
    assert winds.u.shape == (3, 7, 9)
    np.testing.assert_allclose(winds.u.sel(x=700, y=-2000), make().v[0, :3].sel(x=2000, y=700) - 3)
    with pytest.raises(InputError, match="x runs from -3000 to 3500 m"):
        load_winds(WindsGroup(x_km=(10.0, 20.0)), Inputs(winds=make()))


def test_group_makes_a_flow():
    winds = load_winds(WindsGroup(flow="squall_line", mesoscale_updraft_m_per_s=0.0, dx_m=3000.0), Inputs())
    assert winds.w.sel(x=slice(None, -30e3)).max() < 1e-9
    assert winds.x[1] - winds.x[0] == 3000


def test_choice_of_time(make, tmp_path):
    for time in (0.0, 60.0):
        make().assign_coords(time=("time", [time], {"units": "s"})).to_netcdf(tmp_path / f"{time}.nc")
    winds = load_winds(WindsGroup(file=(str(tmp_path / "*.nc"),)), Inputs())
    assert "time" not in select_time(winds, WindsGroup(time_index=1)).coords
    for index in (None, 2):
        with pytest.raises(InputError, match=r"0 \(0 s\), 1 \(60 s\)"):
            select_time(winds, WindsGroup(time_index=index))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"file": ("a",), "flow": "squall_line"}, "not both"),
        ({"file": ("a",), "dx_m": 100.0}, "only with flow"),
        ({"flow": "narrow_cold_front", "mesoscale_updraft_m_per_s": 1.0}, "squall_line"),
        ({"variables": ("u",)}, "one entry"),
        ({"variables": ("u=a", "u=b")}, "one entry"),
        ({"x_km": (2.0, 1.0)}, "two values"),
    ],
)
def test_bad_groups(keys, message):
    with pytest.raises(ValueError, match=message):
        WindsGroup(**keys)
