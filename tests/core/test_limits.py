"""Limits, full disks, and inputs that must outlive a run."""

import gzip
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import netCDF4
import pytest

import gustfront
from gustfront import InputError
from gustfront._io.netcdf import open_netcdf
from gustfront.radar import read_volume
from gustfront.radar.io import formats

SHORT_LINE = ["--set=squall_line.duration_s=2", "--set=squall_line.dx_m=800", "--set=squall_line.dz_m=800"]


def test_the_manual_lists_every_limit_with_its_value(repository):
    rows = re.findall(r"\| ([\d,]+) \| `([\w.]+)\.(\w+)` \|", (repository / "docs/limits.md").read_text("utf-8"))
    listed = {(module, name): int(value.replace(",", "")) for value, module, name in rows}
    package, coded = repository / "python/gustfront", {}
    for file in package.rglob("*.py"):
        module = ".".join(file.relative_to(package).with_suffix("").parts).removesuffix(".__init__")
        for name in re.findall(r"^(MAX_\w+) =", file.read_text("utf-8"), re.MULTILINE):
            if isinstance(value := getattr(import_module(f"gustfront.{module}"), name), int):
                coded[module, name] = value
    assert listed == coded


@pytest.mark.parametrize("verb", ["check", "run"])
@pytest.mark.parametrize(
    ("example", "changes", "cause"),
    [
        ("squall_line", "squall_line.dt_s=0.001 squall_line.duration_s=1e6", "1e+09 steps"),
        ("squall_line", "squall_line.dx_m=1", "to 50000, not 600000"),
        ("squall_line", "squall_line.sides=wall", "into the walls"),
        ("microburst", "downdraft.dz_m=1", "to 2000, not 5000"),
        ("microburst", "downdraft.numerics=legacy", "needs numerics"),
        ("microburst", "precipitation.height_m=9000", "above the model top"),
        ("hail_shaft", "downdraft.top_m=8030", "multiple of dz"),
        ("supercell_grid", "grid.dx_km=0.001", "GB is needed"),
        ("supercell_map", "downdraft.spectra=T", "keeps no profiles"),
        ("cold_front", "winds.dx_m=1 winds.ny=100000", "GB is needed"),
        ("retrieval_squall_line", "winds.time_index=3", "past the last time"),
        ("radar_error_ensemble", "ensemble.draws=50000", "150000 members"),
        ("radar_error_ensemble", "ensemble.draws=2 downdraft.dz_m=70", "every member"),
    ],
)
def test_check_and_run_refuse_alike(command, verb, example, changes, cause):
    status, _, error = command(verb, example, *(f"--set={change}" for change in changes.split()))
    assert (status, error.count("\n")) == (2, 1)
    assert cause in error
    assert not list(Path().iterdir())


def test_a_key_without_effect_is_named(command):
    status, _, error = command("check", "srivastava", "--set=downdraft.courant=0.5")
    assert (status, error) == (0, "gustfront: warning: &downdraft courant has no effect with numerics = 'legacy'\n")
    assert command("check", "microburst", "--set=downdraft.dt_s=0.1")[::2] == (0, "")
    flat = "--set=squall_line.mixing=anisotropic"
    assert "mixing has no effect with a constant viscosity" in command("check", "density_current", flat)[2]
    assert command("check", "squall_line", flat)[::2] == (0, "")


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_too_large_a_radar_file_is_refused(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(formats, "MAX_RADAR_BYTES", 2**20)
    (tmp_path / "volume").write_bytes(pack(bytes(3 * 2**20)))
    with pytest.raises(InputError, match="volume: at 3 MiB or more, it is over the limit of 1 MiB"):
        read_volume(tmp_path / "volume")


def test_a_netcdf_file_that_unpacks_past_the_memory_is_refused(tmp_path):
    with netCDF4.Dataset(tmp_path / "huge.nc", "w") as file:
        file.createDimension("n", 10**5)
        file.createVariable("w", "f8", ("n", "n", "n"), zlib=True, chunksizes=(10, 10, 10))
    with pytest.raises(InputError, match=r"8e\+06 GB is needed"):
        open_netcdf(tmp_path / "huge.nc")


@pytest.mark.parametrize("name", ["out.nc", "out.restart.nc", "out.partial.nc"])
def test_no_side_file_overwrites_the_namelist(command, name):
    text = command("check", "density_current", *SHORT_LINE)[1]
    Path(name).write_text(text)
    status, _, error = command("run", name, "-o", "out.nc", "--resume")
    assert (status, Path(name).read_text()) == (2, text)
    assert "is an input" in error


def test_files_of_later_members_and_of_arguments_are_not_overwritten(command):
    command("examples", ".")
    first, second = next(Path("soundings").iterdir()), Path("second.csv")
    second.write_bytes(first.read_bytes())
    with pytest.raises(InputError, match="is an input"):
        gustfront.run("hail_shaft", {"ensemble.vary": f'sounding.file = "{first}", "{second}"'}, output=second)
    with pytest.raises(InputError, match="is an input"):
        gustfront.run("cold_front", winds=[first, second], output=second)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
@pytest.mark.parametrize(
    "arguments",
    [
        ["microburst", "--set=downdraft.duration_s=20"],
        ["density_current", *SHORT_LINE, "--set=squall_line.output_every_s=1"],
        ["radar_error_ensemble", "--set=ensemble.draws=1"],
    ],
    ids=lambda arguments: arguments[0],
)
def test_a_full_disk_is_reported_and_harms_no_earlier_result(tmp_path, arguments):
    (tmp_path / "out.nc").write_bytes(b"earlier")
    script = """if True:
        import resource, sys
        from gustfront.cli import main
        resource.setrlimit(resource.RLIMIT_FSIZE, (12_000, 12_000))
        sys.exit(main())
    """
    line = [sys.executable, "-B", "-c", script, "run", *arguments, "-o", "out.nc"]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 1, done.stderr
    assert "could not be written" in done.stderr
    assert done.stderr.count("\n") <= 2
    assert (tmp_path / "out.nc").read_bytes() == b"earlier"
    assert not list(tmp_path.glob(".*"))


def test_a_kill_while_writing_harms_no_earlier_result(tmp_path):
    (tmp_path / "out.nc").write_bytes(b"earlier")
    script = """if True:
        import os
        from gustfront._io.files import replacing
        with replacing("out.nc") as temporary:
            temporary.write_bytes(b"half")
            os.kill(os.getpid(), 9)
    """
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=False).returncode
    assert (tmp_path / "out.nc").read_bytes() == b"earlier"
