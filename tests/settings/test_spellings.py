"""A speed's key ends in _m_per_s, and may be written with _m_s."""

import pytest

from gustfront.errors import InputError
from gustfront.experiments.ensemble.plan import Plan
from gustfront.settings import load_settings
from gustfront.settings.kinds import KINDS
from gustfront.settings.namelist import parse_namelist, usual_spelling
from gustfront.settings.schema import group_schemas

SPELLINGS = ["storm_u_m_s", "storm_u_m_per_s"]
GROUPS = {"experiment": {"kind": "downdraft"}, "sounding": {"profile": "weisman_klemp"}}
RAIN = {"height_m": 2000, "rain_mm_per_h": 10}


def test_the_schemas_have_one_spelling():
    keys = {key for kind in KINDS.values() for group in group_schemas(kind).values() for key in group.model_fields}
    assert {usual_spelling(key) for key in keys} == keys


@pytest.mark.parametrize("key", SPELLINGS)
def test_either_spelling_is_read(key):
    assert parse_namelist(f"&barnes {key.upper()} = 7 /", "").groups == {"barnes": {"storm_u_m_per_s": 7}}
    in_dictionary = load_settings(GROUPS | {"precipitation": RAIN | {key: 7}})
    overridden = load_settings(GROUPS | {"precipitation": RAIN | {"storm_u_m_s": 1}}, [f"precipitation.{key}=7"])
    assert in_dictionary.precipitation.storm_u_m_per_s == overridden.precipitation.storm_u_m_per_s == 7


@pytest.mark.parametrize("key", SPELLINGS)
def test_a_varied_key_keeps_its_spelling_in_the_output(key):
    plan = Plan(load_settings(GROUPS | {"precipitation": RAIN, "ensemble": {"vary": f"precipitation.{key} = 1, 2"}}))
    assert plan.changes(1) == {("precipitation", "storm_u_m_per_s"): 2}
    assert plan.variables()[f"varied_precipitation_{key}"].values.tolist() == [1, 2]


def test_a_namelist_with_two_values_for_one_key_is_refused():
    with pytest.raises(InputError, match="already stands on line 1"):
        parse_namelist("&barnes storm_u_m_s = 1, storm_u_m_per_s = 2 /", "")
