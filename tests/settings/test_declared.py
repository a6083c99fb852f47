"""A class of options and its namelist group come from one declaration."""

import subprocess
import sys
from importlib import import_module

import pytest

from gustfront import models
from gustfront._options.declaring import options_of
from gustfront.errors import InputError
from gustfront.gridding import Barnes
from gustfront.settings import load_settings
from gustfront.settings.kinds import KINDS
from gustfront.settings.schema import group_schemas

GROUPS = {name: schema for kind in KINDS.values() for name, schema in group_schemas(kind).items()}
CLASSES = {
    "squall_line": models.CloudSetup,
    "storm": models.StormSetup,
    "downdraft": models.DowndraftOptions,
    "downburst": models.DownburstOptions,
    "barnes": Barnes,
    "parcels": lambda **options: models.ParcelBox(**{"time": 60} | options),
}


@pytest.mark.parametrize("name", CLASSES)
def test_the_class_and_the_group_refuse_what_is_just_beyond_a_limit(name):
    group, build = GROUPS[name], CLASSES[name]
    for argument, (key, size) in group.option_keys.items():
        option = options_of(type(build()))[argument]
        if not option.limits:
            continue
        low, high = option.limits
        for value in (low - 1, high + 1):
            with pytest.raises(InputError, match=f"{argument} must be a (whole )?number from"):
                build(**{argument: value or -1})
            in_key = value if size == 1 else value / size
            with pytest.raises(ValueError, match=f"(?s){key}.*than or equal to"):
                group(**{key: (in_key,) if option.container else in_key})


def test_keys_in_kilometres_become_metres():
    storm = GROUPS["storm"](width_km=(60.0, 40.0), start_x_km=12.5).arguments()
    assert (storm["width"], storm["start_x"], storm["start_y"]) == ((60e3, 40e3), 12500, None)
    assert GROUPS["barnes"](kappa_range_km2=2.0).arguments()["kappa_range_m2"] == 2e6


def test_an_error_has_the_key_and_its_unit():
    with pytest.raises(InputError, match=r"width_km = 0 is out of range; the nearest valid value is 0\.001"):
        load_settings("supercell", ["storm.width_km=80, 0"])


def test_the_docstring_has_the_type_the_unit_and_the_range():
    assert "dx : float, optional\n    Width of a cell (m). From 0.1 to 100000.\n" in models.StormSetup.__doc__


@pytest.mark.parametrize(("module", "library"), [("kinds", "numpy"), ("catalogue", "pydantic")])
def test_what_is_not_needed_is_not_imported(module, library):
    code = f"import sys, gustfront.settings.{module}; sys.exit('{library}' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("name", KINDS)
def test_a_kind_s_module_takes_its_settings(name):
    module = import_module(f"gustfront.experiments.kinds.{name}")
    for function in (module.check, module.run):
        assert issubclass(KINDS[name], function.__annotations__["settings"])
