"""Whatever has befallen a binary file's bytes, its reader gives a result or an error that names it."""

import random
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr

from gustfront import InputError, read_sounding, winds
from gustfront._io.netcdf import open_netcdf
from gustfront.radar import read_volume
from gustfront.radar.io.formats import import_pyart
from gustfront.sounding import weisman_klemp_profile

pytestmark = pytest.mark.filterwarnings("ignore::gustfront.GustfrontWarning")

CLASSIC = ["NETCDF3_CLASSIC", "NETCDF3_64BIT"]


def write_winds(path, form):
    winds.squall_line_flow(dx=8000, dz=700).to_netcdf(path, format=form, engine="netcdf4")


def write_sounding(path, form):
    weisman_klemp_profile([0.0, 500, 1000, 2000]).to_netcdf(path, format=form, engine="netcdf4")


def write_radar(path, form):
    pyart = import_pyart()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        radar = pyart.testing.make_empty_ppi_radar(10, 12, 1)
        radar.azimuth["data"] *= 30
        radar.range.update(meters_to_center_of_first_gate=0, meters_between_gates=111)
        radar.add_field("reflectivity", {"data": np.ma.array(np.full((12, 10), 30.0))})
        pyart.io.write_uf(str(path), radar) if form == "UF" else pyart.io.write_cfradial(str(path), radar, format=form)


def damaged(data, generator):
    at = generator.randrange(min(len(data), generator.choice([1000, len(data)])))
    patch = generator.choice([generator.randbytes(1), generator.randbytes(8), bytes(16)])
    return generator.choice([data[:at], data[:at] + data[at + 3 :], *[data[:at] + patch + data[at + len(patch) :]] * 4])


@pytest.mark.parametrize(
    ("write", "read", "form"),
    [
        *[(write_radar, read_volume, form) for form in ("UF", "NETCDF3_CLASSIC", "NETCDF4")],
        *[(write_winds, winds.read_winds, form) for form in ("NETCDF3_CLASSIC", "NETCDF4")],
        (write_sounding, read_sounding, "NETCDF3_CLASSIC"),
        (write_sounding, open_netcdf, "NETCDF4"),
    ],
)
def test_damage_gives_a_result_or_a_clear_error(tmp_path, write, read, form):
    write(tmp_path / "whole", form)
    read(tmp_path / "whole")
    data, generator, errors = (tmp_path / "whole").read_bytes(), random.Random(1), []
    for number in range(20):
        (path := tmp_path / f"damaged{number}").write_bytes(damaged(data, generator))
        try:
            read(path)
        except InputError as error:
            errors.append(str(error))
    assert errors
    assert all("damaged" in error and error.count("\n") < 2 for error in errors)


@pytest.mark.parametrize("form", [*CLASSIC, "NETCDF4"])
@pytest.mark.parametrize(("write", "read"), [(write_winds, winds.read_winds), (write_sounding, read_sounding)])
def test_a_lost_last_value_is_not_read_as_zero(tmp_path, write, read, form):
    write(tmp_path / "whole", form)
    (tmp_path / "short").write_bytes((tmp_path / "whole").read_bytes()[:-8])
    with pytest.raises(InputError, match=r"short: .* damaged"):
        read(tmp_path / "short")


def test_threads_can_read_at_once(tmp_path):
    write_winds(tmp_path / "winds", "NETCDF4")
    write_radar(tmp_path / "radar", "NETCDF4")
    filters = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        jobs = [
            (pool.submit(winds.read_winds, tmp_path / "winds"), pool.submit(read_volume, tmp_path / "radar"))
            for _ in range(4)
        ]
    for field, volume in jobs:
        xr.testing.assert_identical(field.result(), winds.read_winds(tmp_path / "winds"))
        assert (volume.result().fields["reflectivity"][0].values == 30).all()
    assert warnings.filters == filters
