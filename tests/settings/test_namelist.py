import contextlib

import f90nml
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gustfront import InputError
from gustfront.settings import load_settings
from gustfront.settings.examples import list_examples
from gustfront.settings.namelist import format_namelist, parse_namelist

HEAD = "&experiment kind = 'downdraft' /\n"


def parse(text):
    return parse_namelist(text, "case.nml").groups


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(text, *overrides, encoding="utf-8"):
        (tmp_path / "case.nml").write_bytes(text.encode(encoding))
        return load_settings("case.nml", overrides)

    return load


def test_standard_syntax_reads_as_f90nml_reads_it():
    text = """A title
    &One a = 1.d0, B = .T. c = 'it''s / fine ! really', d = 2*3, 4  ! a comment / with = signs
      e = word, f = -1.5E+3, g = "two" 'three', h = f
    /
    $two i = +7 $end
    &three j = .5, &end
    """
    assert parse(text) == {name: dict(group) for name, group in f90nml.reads(text).items()}


def test_examples_read_as_f90nml_reads_them():
    for path in list_examples().values():
        assert parse(path.read_text()) == {name: dict(group) for name, group in f90nml.read(path).items()}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings_and_line_ends_lose_nothing(load, encoding):
    text = "&EXPERIMENT KIND = 'DOWNDRAFT', TITLE = 'Zürich' /\r\n\r\n&DOWNDRAFT\tDZ_M = 50 /\r\n"
    loaded = load(text, encoding=encoding)
    assert (loaded.experiment.title, loaded.downdraft.dz_m) == ("Zürich", 50)


def test_pasted_characters_and_bare_dates_are_read_as_meant():
    assert parse("&a x\u00a0=\u00a0−1.5, d = 2020-01-01 /") == {"a": {"x": -1.5, "d": "2020-01-01"}}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("&downdraft dz_m = 50\n&sounding profile = 'linear' /", "line 2: &downdraft is not closed"),
        ("&downdraft dz_m = 50", "not closed with a slash"),
        ("&downdraft dz_m = 50\n DZ_M = 25 /", "line 3: dz_m already stands on line 2"),
        ("&downdraft /\n&downdraft /", "already stands on line 2"),
        ("&downdraft dt_s = 0,5 /", "dt_s takes one value.*decimal point"),
        ("&downdraft numerics = ‘legacy’ /", "typographic quotes"),
        ("&sounding file = data/in.nc /", "slash after file ends &sounding.*path in quotes"),
        ("&sounding file = /data/in.nc /", "slash after file.*quotes"),
        ("&downdraft dt_s = 1/24 /", "slash after dt_s.*fraction"),
        ("&sounding file = hello world /", "file takes one value.*quotes"),
        ("&sounding file = 'open /", "never closed"),
        ("&downdraft dz_m = 50 /\n top_m = 3000\n/", "line 3: top_m stands outside every group"),
        ("&downdraft dz_m 50 /", "expected key = value"),
        ("&downdraft dz_m = 50; top_m = 3000 /", "semicolon"),
        ("&downdraft dz_m(1) = 50 /", "dz_m takes one value, without a subscript"),
        ("&downdraft dz_m = , 50 /", "dz_m takes one value"),
        ("&downdraft dz = , /", "has no key dz"),
        ("&downdraft dz_m = 10-20 /", "must be a number"),
        ("&downdraft dt_s = 1 / 24 /", "slash after dt_s.*fraction"),
        ("&sounding file =\n/data /", "slash after file"),
        ("&sounding file = 'open /\n&downdraft numerics = '' /", "line 2.*never closed"),
        ("&downdraft dz_m = 50 / top_m = 3000 /", "line 2: top_m stands outside every group"),
        ("Now &downdraft dz_m = 50 /", "dz_m stands outside every group"),
        ("&downdraft source_time_s(2) = 5 /", "source_time_s lacks element 1"),
        ("&downdraft source_time_s = 0, , 5 /", "source_time_s lacks element 2"),
        ("&downdraft source_time_s(0) = 5 /", "subscripts run from 1"),
        ("&downdraft source_time_s(1,2) = 5 /", "not like"),
        ("&downdraft source_time_s(1:2) = 0, 5, 9 /", "more values than elements"),
        ("&downdraft source_time_s(1) = 0, source_time_s(1) = 5 /", "already stands"),
        ("&downdraught /", "line 2: &downdraught is not a group; did you mean &downdraft"),
        ("&downdraft dz = 50 /", "line 2: &downdraft has no key dz; did you mean dz_m"),
        ("&downdraft zh_dbz = 50 /", "it belongs in &precipitation"),
        ("&downdraft dz_m = 'fine' /", "dz_m = 'fine' must be a number"),
        ("&downdraft dz_m = .true. /", "must be a number"),
        ("&downdraft dz_m = 1e999 /", "dz_m = inf"),
        ("&downdraft rain_bins = 2.5 /", "must be a whole number"),
        ("&downdraft spectra = 1 /", "must be .true. or .false."),
        ("&downdraft dz_m = -5 /", "dz_m = -5 is out of range; the nearest valid value is 0.1"),
        ("&downdraft numerics = 'legasy' /", "did you mean 'legacy'"),
        ("&downdraft average_from_s = 2000 /", "after the end"),
        ("&sounding profile = 'linear', shear_per_s = 0.01 /", "only with profile = 'weisman_klemp'"),
        ("&sounding profile = 'linear', file = 'a' /", "not both"),
        ("&precipitation zh_dbz = 50 /", "needs zdr_db"),
        ("&precipitation rain_slope_per_mm = 2 /", "needs rain_n0_per_m3_mm"),
    ],
)
def test_mistakes_are_refused_with_file_and_cause(load, text, cause):
    with pytest.raises(InputError, match=f"^case.nml.*{cause}"):
        load(HEAD + text)


def test_a_first_group_without_its_ampersand_is_not_a_title():
    with pytest.raises(InputError, match="line 1: dz_m stands above the first group"):
        parse("downdraft dz_m = 50 /\n" + HEAD)


def test_paths_are_relative_to_the_namelist_but_overrides_to_the_working_folder(tmp_path, monkeypatch):
    (tmp_path / "runs").mkdir()
    (tmp_path / "runs/a.nml").write_text(HEAD + "&sounding file = 'x.txt' /")
    monkeypatch.chdir(tmp_path)
    assert load_settings("runs/a.nml").sounding.file == str(tmp_path / "runs/x.txt")
    for override in (
        ["sounding.file=my data/y.txt"],
        ["sounding.file='my data/y.txt'"],
        {"sounding.file": "my data/y.txt"},
    ):
        assert load_settings("runs/a.nml", override).sounding.file == str(tmp_path / "my data/y.txt")


def test_overrides_use_namelist_syntax_and_can_unset(load):
    loaded = load(HEAD + "&downdraft dz_m = 50 /", "downdraft.dz_m=", "DOWNDRAFT.Spectra=T", "downdraft.top_m = 3d3")
    assert (loaded.downdraft.dz_m, loaded.downdraft.spectra, loaded.downdraft.top_m) == (100, True, 3000)
    for override, cause in (
        ("dz_m=5", "with its group"),
        ("downdraft.dz_m", "group.key=value"),
        ("downdraft.dt_s=1/2", "--set.*a number"),
    ):
        with pytest.raises(InputError, match=cause):
            load(HEAD, override)


def test_the_resolved_namelist_of_every_example_reads_back(load):
    for name in list_examples():
        original = load_settings(name)
        assert load(original.namelist()) == original


SCALARS = st.one_of(st.booleans(), st.integers(-(10**9), 10**9), st.floats(allow_nan=False, allow_infinity=False),
                    st.text(st.characters(exclude_characters="\n")).map(lambda text: text + "."))  # fmt: skip


@settings(derandomize=True, deadline=None)
@given(st.one_of(SCALARS, st.lists(SCALARS, min_size=2)))
def test_what_is_written_reads_back(value):
    assert parse(format_namelist({"group": {"key": value}})) == {"group": {"key": value}}


WORDS = [
    *"&/=,'\"!*()$;\n -",
    "&downdraft ",
    "&sounding ",
    "file",
    "dz_m",
    "profile",
    "1",
    "1e400",
    "t",
    "0*",
    "2*",
    "(1:2)",
    "\0",
    "é",
]


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.one_of(st.binary(), st.lists(st.sampled_from(WORDS)).map(lambda words: (HEAD + "".join(words)).encode())))
def test_any_bytes_give_settings_or_a_clear_error(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "fuzz.nml"
    path.write_bytes(data)
    with contextlib.suppress(InputError):
        assert load_settings(path).experiment.kind == "downdraft"
