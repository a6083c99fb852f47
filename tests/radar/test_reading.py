import bz2
import gc
import gzip
import io
import struct
import subprocess
import sys
import tracemalloc
import warnings
from pathlib import Path

import netCDF4
import numpy as np
import pytest

from gustfront import GustfrontWarning, InputError
from gustfront.radar import Echo, classify_echo, read_volume, read_volumes
from gustfront.radar.io.formats import import_pyart
from gustfront.radar.io.level2_messages import Messages

ZH, ZDR, RHOHV = "reflectivity", "differential_reflectivity", "cross_correlation_ratio"


@pytest.fixture(scope="module")
def pyart():
    return import_pyart()


def quietly(function, *arguments, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return function(*arguments, **keywords)


@pytest.fixture
def make_radar(pyart):
    """A radar whose reflectivity is a tenth of the azimuth plus the sweep's index. ρhv is low in gates 10 to 19."""

    def make(angles=(0.5, 1.5), azimuths=(np.arange(90) * 4 + 202.0) % 360):  # noqa: B008
        radar = quietly(pyart.testing.make_empty_ppi_radar, 40, len(azimuths), len(angles))
        radar.range["data"] = 125 + 250 * np.arange(40, dtype="f4")
        radar.range.update(meters_to_center_of_first_gate=125, meters_between_gates=250)
        radar.azimuth["data"] = np.tile(azimuths, len(angles))
        radar.fixed_angle["data"] = np.array(angles)
        radar.elevation["data"] = np.repeat(angles, len(azimuths))
        zh = radar.azimuth["data"] / 10 + np.repeat(np.arange(len(angles)), len(azimuths))
        rhohv = np.where(np.arange(40) // 10 == 1, 0.5, 0.99)
        for name, values in {ZH: zh[:, None], ZDR: 1.5, RHOHV: rhohv}.items():
            radar.add_field(name, {"data": np.ma.array(values + np.zeros((radar.nrays, 40)), mask=False)})
        return radar

    return make


@pytest.fixture
def write(pyart, make_radar, tmp_path):
    def write(kind):
        path = tmp_path / "volume"
        writer = pyart.io.write_uf if kind == "UF" else pyart.io.write_cfradial
        quietly(writer, str(path), make_radar(), **({} if kind == "UF" else {"format": kind}))
        return path

    return write


def assert_is_the_synthetic_volume(volume):
    assert (volume.latitude_deg, volume.longitude_deg, volume.altitude_m) == pytest.approx((36.5, -97.5, 200))
    assert [sweep.fixed_angle_deg for sweep in volume.fields[ZH]] == [0.5, 1.5]
    for index, sweep in enumerate(volume.fields[ZH]):
        np.testing.assert_allclose(sweep.azimuth_deg, 2 + 4 * np.arange(90))
        np.testing.assert_allclose(sweep.range_m, 125 + 250 * np.arange(40))
        np.testing.assert_allclose(sweep.values[:, 0], sweep.azimuth_deg / 10 + index, atol=0.011)
        assert sweep.values.dtype == np.float32
        assert np.array_equal(np.isnan(sweep.values[0]), np.arange(40) // 10 == 1)
    np.testing.assert_allclose(volume.fields[ZDR][0].values[:, 0], 1.5)


def test_pyart_object_is_read_and_left_unchanged(make_radar):
    radar = make_radar()
    assert_is_the_synthetic_volume(read_volume(radar))
    assert np.isfinite(radar.fields[ZH]["data"].filled(np.nan)).all()


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress])
@pytest.mark.parametrize("kind", ["UF", "NETCDF4", "NETCDF3_CLASSIC"])
def test_files_whole_and_truncated(write, kind, pack):
    path = write(kind)
    path.write_bytes(pack(path.read_bytes()))
    assert_is_the_synthetic_volume(read_volume(path))
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3 + 7])
    with pytest.raises(InputError, match="volume: truncated or damaged"):
        read_volume(path)


def test_xradar_tree(write):
    import xradar

    with quietly(xradar.io.open_cfradial1_datatree, write("NETCDF4")) as tree:
        assert_is_the_synthetic_volume(read_volume(tree))


@pytest.mark.parametrize("contents", [b"", b"pressure,height\n1000,0\n", b"UFO sightings\n", b"\x89PNG\r\n" * 9])
def test_foreign_file(tmp_path, contents):
    (tmp_path / "other").write_bytes(contents)
    with pytest.raises(InputError, match="other: not a radar file"):
        read_volume(tmp_path / "other")


def test_bad_arguments(make_radar, tmp_path):
    netCDF4.Dataset(tmp_path / "other.nc", "w").close()
    rhi = make_radar()
    rhi.scan_type = "rhi"
    for source, options, message in [
        (tmp_path / "other.nc", {}, "neither CfRadial nor ODIM"),
        (tmp_path / "absent", {}, "absent: cannot be read"),
        ([], {}, "no radar file"),
        (3, {}, "a radar source is"),
        (rhi, {}, "RHI"),
        (make_radar(), {"fields": ["reflectivty"]}, "did you mean reflectivity"),
        (make_radar(), {"fields": ["velocity"]}, "has no velocity; it has reflectivity"),
        (make_radar(), {"min_rhohv": 80}, "min_rhohv must be a number from 0 to 1"),
    ]:
        with pytest.raises(InputError, match=message):
            read_volume(source, **options)


def test_pyart_is_imported_late_and_quietly_and_its_absence_gives_the_command(write):
    script = """if True:
        import sys, gustfront.radar as radar
        assert "pyart" not in sys.modules
        sys.modules["pyart"] = None
        try:
            radar.read_volume(sys.argv[1])
        except ValueError as error:
            print(str(error).rpartition(": ")[2])
        del sys.modules["pyart"]
        radar.read_volume(sys.argv[1])
    """
    done = subprocess.run([sys.executable, "-c", script, write("UF")], capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("pip install 'gustfront[radar]'\n", "")


def test_split_cuts_and_repeated_tilts_count_once(make_radar):
    radar = make_radar(angles=(0.5, 0.5, 1.5, 0.52))
    radar.add_field("VEL", {"data": np.ma.masked_all((360, 40))})
    radar.fields["VEL"]["data"][90:270] = 7.0
    radar.fields[RHOHV]["data"][90:180] = np.ma.masked
    volume = read_volume(radar)
    assert [sweep.values[0, 0] for sweep in volume.fields[ZH]] == pytest.approx([0.2, 2.2])
    assert volume.fields["velocity"][0].values[0, [0, 10]] == pytest.approx([7, np.nan], nan_ok=True)
    assert "reflectivity at 0.5° is sweep 1, not 2, 4" in volume.notes
    assert "velocity at 0.5° is sweep 2, not 1, 4" in volume.notes


@pytest.mark.parametrize("start", [0.0, 0.3, 187.6, 359.9])
def test_jittered_and_overlapping_rays_leave_no_blank_or_double(make_radar, start):
    azimuths = start + np.arange(364) + np.random.default_rng(1).uniform(-0.15, 0.15, 364)
    sweep = read_volume(make_radar((0.5,), azimuths)).fields[ZH][0]
    np.testing.assert_allclose(sweep.azimuth_deg, np.sort(azimuths[:360] % 360))


def test_position_is_one_datum_and_can_be_overridden(make_radar):
    radar = make_radar()
    radar.altitude.update(data=np.array([1000.0]), units="feet")
    assert read_volume(radar).altitude_m == pytest.approx(304.8)
    for coordinate in (radar.latitude, radar.longitude, radar.altitude):
        coordinate["data"][:] = 0
    with pytest.raises(InputError, match="give latitude_deg, longitude_deg and altitude_m"):
        read_volume(radar)
    volume = read_volume(radar, latitude_deg=-12, longitude_deg=131, altitude_m=0)
    assert (volume.latitude_deg, volume.longitude_deg, volume.altitude_m) == (-12, 131, 0)
    radar.metadata["instrument_name"] = "KTLX"
    for _ in range(2):
        assert read_volume(radar).altitude_m == pytest.approx(1213 * 0.3048)


def test_bias_screen_and_debris(make_radar):
    volume = read_volume(make_radar(), zdr_bias_db=0.5)
    assert np.nanmax(volume.fields[ZDR][0].values) == 1.0
    assert np.isfinite(volume.fields[RHOHV][0].values).all()
    echo = classify_echo(volume.unscreened[ZH][0].values, volume.unscreened[RHOHV][0].values)
    assert list(echo[[0, 40, 40, 89], [0, 0, 10, 10]]) == [Echo.NONE, Echo.PRECIPITATION, Echo.NOT_WEATHER, Echo.DEBRIS]
    assert np.isfinite(read_volume(make_radar(), min_rhohv=0.4).fields[ZH][0].values).all()
    assert_is_the_synthetic_volume(read_volume(read_volume(make_radar())))


def test_several_radars(make_radar):
    first, second = make_radar(), make_radar()
    second.latitude["data"] += 1
    del second.fields[ZDR]
    with pytest.warns(GustfrontWarning, match="has no differential_reflectivity"):
        assert [one.latitude_deg for one in read_volumes([second, first], fields=[ZH, ZDR])] == [36.5, 37.5]
    with pytest.raises(InputError, match="2 radar volumes"):
        read_volume([first, second])
    with pytest.raises(InputError, match="given for 2 radars"):
        read_volumes([first, second], altitude_m=10)


def test_odim_sweeps_keep_their_own_gates(tmp_path):
    with netCDF4.Dataset(tmp_path / "odim.h5", "w") as file:
        file.createGroup("what").setncatts({"object": "PVOL", "date": "20200102", "time": "030405"})
        file.createGroup("where").setncatts({"lat": 50.0, "lon": 5.0, "height": 90.0})
        for number, (rays, gates, step) in enumerate([(8, 5, 500.0), (4, 3, 250.0)], 1):
            where = {"elangle": 3.0 - number, "nrays": rays, "nbins": gates, "rscale": step, "rstart": number}
            file.createGroup(f"dataset{number}/where").setncatts(where)
            what = {"quantity": "DBZH", "gain": 0.5, "offset": -32.0, "undetect": 0}
            file.createGroup(f"dataset{number}/data1/what").setncatts(what)
            group = file[f"dataset{number}/data1"]
            group.createDimension("ray", rays)
            group.createDimension("gate", gates)
            group.createVariable("data", "u1", ("ray", "gate"))[:] = np.tile(50 * np.arange(gates), (rays, 1))
    low, high = read_volume(tmp_path / "odim.h5").fields[ZH]
    assert (list(low.range_m), list(low.azimuth_deg)) == ([2125, 2375, 2625], [45, 135, 225, 315])
    assert (high.range_m[0], high.values.shape) == (1250, (8, 5))
    np.testing.assert_array_equal(low.values[0], [np.nan, -7, 18])


def test_memory_does_not_grow_over_a_loop(write):
    path, held = write("NETCDF4"), []
    tracemalloc.start()
    for _ in range(3):
        for _ in range(2):
            size = read_volume(path).fields[ZH][0].values.nbytes
        gc.collect()
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[-1] - held[0] < 2 * size  # a volume is six times that size


@pytest.fixture(scope="module")
def data(shared):
    return shared / "data" / "radar"


def test_level2_chunks_equal_the_whole_and_pyart(data, pyart, tmp_path):
    path = data / "KDMX20220305_232324.bin"
    whole, start, end, chunks = path.read_bytes(), 0, 24, []
    while end < len(whole):
        end += 4 + abs(struct.unpack_from(">i", whole, end)[0])
        chunks.append(tmp_path / f"{len(chunks) + 1:03}")
        chunks[-1].write_bytes(whole[start:end])
        start = end
    volume = read_volume(chunks[::-1], min_rhohv=0)
    radar = quietly(pyart.io.read, str(path))
    for name, number, gates in [(ZH, 0, 1832), (ZDR, 0, 1192), ("velocity", 1, 1192)]:
        expected = radar.get_field(number, name)[np.argsort(radar.get_azimuth(number)), :gates]
        np.testing.assert_array_equal(volume.fields[name][0].values, expected.filled(np.nan))
    assert read_volume([one.read_bytes() for one in chunks[:3]]).fields[ZH][0].azimuth_deg.size == 240
    assert "sweep 1 lacks 120 rays" in read_volume([chunks[0], chunks[1], chunks[3]]).notes
    with pytest.raises(InputError, match="first"):
        read_volume(chunks[1:3])
    with pytest.raises(InputError, match="ends inside a sweep"):
        read_volume(b"".join(one.read_bytes() for one in chunks[:3]))


@pytest.mark.parametrize("sample", ["NEXRAD_ARCHIVE_MSG31_FILE", "NEXRAD_ARCHIVE_MSG1_FILE", "KTLX19990503_235621.gz"])
def test_level2_messages_agree_with_pyart(sample, pyart, request):
    if sample.startswith("NEXRAD"):
        content = bz2.decompress(Path(getattr(pyart.testing, sample)).read_bytes())
    else:
        content = gzip.decompress((request.getfixturevalue("data") / sample).read_bytes())
    ours, theirs = Messages(content), quietly(pyart.io.nexrad_level2.NEXRADLevel2File, io.BytesIO(content))
    assert ours.site() == theirs.location()
    for scan, about in enumerate(theirs.scan_info()):
        radials = [radial for radial in ours.radials if radial.cut == scan + 1]
        np.testing.assert_array_equal([one.azimuth_deg for one in radials], theirs.get_azimuth_angles([scan]))
        np.testing.assert_array_equal([one.elevation_deg for one in radials], theirs.get_elevation_angles([scan]))
        np.testing.assert_allclose([one.nyquist_m_s for one in radials], theirs.get_nyquist_vel([scan]))
        for moment, *layout in zip(
            *(about[k] for k in ("moments", "ngates", "first_gate", "gate_spacing")), strict=True
        ):
            assert list(ours.gates(radials[0], moment)[1:4]) == layout
            expected = theirs.get_data(moment, layout[0], [scan]).filled(np.nan)
            np.testing.assert_array_equal(ours.values(radials, moment, layout[0]), expected)
    with pytest.raises(InputError, match="truncated"):
        read_volume(content[: len(content) // 3])


def test_old_level2_has_a_geometry_for_each_field_and_sweep(data):
    volume = read_volume(data / "KTLX19990503_235621.gz")
    assert (volume.latitude_deg, volume.longitude_deg) == pytest.approx((35.3334, -97.2778), abs=1e-3)
    assert "table for KTLX" in " ".join(volume.notes)
    zh, velocity = volume.fields[ZH], volume.fields["velocity"]
    assert (len(zh), len(velocity)) == (14, 14)
    assert (list(zh[0].range_m[:2]), list(velocity[0].range_m[:2])) == ([0, 1000], [125, 375])
    assert zh[0].range_m.size > zh[-1].range_m.size
    for sweep in zh + velocity:
        steps = np.diff(sweep.azimuth_deg, append=sweep.azimuth_deg[0] + 360)
        assert 0.5 < steps.min() < steps.max() < 1.6


def test_level3_products_merge_with_centred_rays_and_gates(data):
    volume = read_volume(list((data / "KTLX_20130520_2016_level3").iterdir()))
    assert [len(sweeps) for sweeps in volume.fields.values()] == [6] * 5
    assert volume.altitude_m == pytest.approx(389, abs=1)
    assert list(volume.fields[ZH][-1].range_m[[0, 100]]) == [500, 100500]
    assert list(volume.fields[ZDR][0].range_m[:2]) == [125, 375]
    assert np.median(volume.fields[ZH][0].azimuth_deg % 1) == pytest.approx(0.5, abs=0.01)


def test_odim_agrees_with_pyart_and_xradar(data, pyart):
    import xradar

    path = str(data / "40_20181220_060630.pvol.h5")
    sweep = read_volume(path).fields[ZH][0]
    radar = quietly(pyart.aux_io.read_odim_h5, path, file_field_names=True, include_fields=["DBZH"])
    np.testing.assert_allclose(sweep.values, radar.get_field(0, "DBZH").filled(np.nan), atol=1e-4)
    np.testing.assert_allclose(sweep.azimuth_deg, radar.get_azimuth(0))
    np.testing.assert_allclose(sweep.range_m, radar.range["data"])
    with quietly(xradar.io.open_odim_datatree, path, sweep=["sweep_0"]) as tree:
        np.testing.assert_allclose(read_volume(tree).fields[ZH][0].values, sweep.values, atol=1e-4)


def test_xradar_level2_codes_for_no_echo_are_not_values(data):
    import xradar

    path = str(data / "KDMX20220305_232324.bin")
    with quietly(xradar.io.open_nexradlevel2_datatree, path, sweep=[0]) as tree:
        found = read_volume(tree).fields[ZH][0].values
    np.testing.assert_array_equal(found, read_volume(path, fields=[ZH]).fields[ZH][0].values)


@pytest.mark.parametrize("pattern", ["40_*", "KDMX*", "KLBB*", "KTLX1999*", "KTLX_2013*/*N0QTLX*", "MLL*", "cor-*"])
def test_truncated_real_files(data, tmp_path, pattern):
    whole = next(data.glob(pattern)).read_bytes()
    whole = gzip.decompress(whole) if whole.startswith(b"\x1f\x8b") else whole
    for size in (30, len(whole) // 3):
        (tmp_path / "cut").write_bytes(whole[:size])
        with pytest.raises(InputError, match="cut: truncated or damaged"):
            read_volume(tmp_path / "cut")
