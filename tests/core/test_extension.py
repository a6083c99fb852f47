import os
import platform
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import gustfront
from gustfront._core import extension as _extension
from gustfront._core.formulae import evaluate
from gustfront.errors import RunError
from gustfront.models.cloud.core import core_settings


def python(code, variant):
    environment = {**os.environ, "GUSTFRONT_CORE": variant}
    return subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True)


@pytest.mark.parametrize("variant", _extension.usable_variants()[1:])
def test_slower_builds_give_the_same_downdraft(variant):
    code = "gustfront.run('srivastava', ['downdraft.duration_s=300']).peak_downdraft.item()"
    other = python(f"import gustfront._core.extension; print(gustfront._core.extension.VARIANT, {code})", variant)
    name, peak = other.stdout.split()
    assert name == variant
    assert float(peak) == pytest.approx(eval(code, {"gustfront": gustfront}), rel=1e-9)


def test_a_build_that_cannot_run_is_refused():
    assert "GUSTFRONT_CORE=v9 cannot run here" in python("import gustfront.constants", "v9").stderr


@pytest.mark.skipif(
    platform.machine() != "x86_64" or platform.libc_ver()[0] != "glibc",
    reason="vector maths needs glibc on x86-64",
)
def test_the_core_calls_vector_maths():
    assert b"_ZGV" in Path(_extension.core.__file__).read_bytes()


def test_loading_the_core_leaves_denormals_alone():
    assert np.finfo(float).tiny / np.float64(2) > 0


@pytest.mark.fortran
def test_the_core_knows_constants_by_their_whole_names():
    assert _extension.core.api_constants.physical("r_dry") == (287.04, True)
    assert not _extension.core.api_constants.physical("r")[1]


@pytest.mark.fortran
def test_formulae_take_their_arguments_by_name():
    density = evaluate(_extension.core.api_thermodynamics.air_density, qv=0, temperature=300, pressure=1e5)
    assert density == pytest.approx(1e5 / (287.04 * 300), rel=1e-14)


@pytest.mark.fortran
def test_a_missing_setting_is_reported_by_name(monkeypatch):
    def without_drag(*arguments):
        return {name: value for name, value in core_settings(*arguments).items() if name != "surface_drag"}

    monkeypatch.setattr("gustfront.models.cloud.core.core_settings", without_drag)
    with pytest.raises(RunError, match="the setting surface_drag is missing"):
        gustfront.run("density_current")
