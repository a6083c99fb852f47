"""Everything public has a NumPy-style docstring that fits its signature and its units, and an example that runs."""

import doctest
import enum
import inspect
import re
import runpy
from importlib import import_module
from pathlib import Path

import pytest
from numpydoc.docscrape import NumpyDocString

from gustfront._units.spellings import convert, measures
from gustfront._units.unit_names import as_written

REFERENCE = runpy.run_path(str(Path(__file__).resolve().parents[1] / "scripts" / "api_reference.py"))
LONGEST_SIGNATURE = 360  # three lines; a class of options may take 25 characters for each


def public_names():
    """Every public function and class, by the first path to it."""
    found = {}
    for suffix in REFERENCE["PAGES"]:
        module = import_module(f"gustfront{suffix}")
        for name in REFERENCE["public_names"](module):
            value = getattr(module, name)
            if inspect.isfunction(value) or inspect.isclass(value):
                found.setdefault(value, f"{module.__name__}.{name}".removeprefix("gustfront."))
    return {name: value for value, name in found.items()}


def members(kind):
    """The public methods or properties that the package's classes define or inherit from one another."""
    return {
        f"{name}.{member}": value
        for name, owner in PUBLIC.items()
        if inspect.isclass(owner)
        for member, value in inspect.getmembers(owner, kind)
        if member[0] != "_" and getattr(value, "fget", value).__module__.startswith("gustfront")
    }


PUBLIC = public_names()
METHODS = members(inspect.isfunction)
CALLS = {
    name: value
    for name, value in (PUBLIC | METHODS).items()
    if not (inspect.isclass(value) and issubclass(value, enum.Enum | BaseException))
}


def parsed(value):
    assert value.__doc__, "it has no docstring"
    return NumpyDocString(inspect.cleandoc(value.__doc__))


def described(value):
    """The type and the description of each documented parameter."""
    entries = parsed(value)["Parameters"]
    return {name.strip(" *"): (one.type, " ".join(one.desc)) for one in entries for name in one.name.split(",")}


def states(text, unit):
    """Whether the text has this unit, in any spelling, at the start of a bracket."""
    stated = re.findall(r"\(([^(),;:]+?)(?: (?:above|from|east|north|clockwise|along)\b.*?)?[),;:]", text)
    return any(one == unit or (measures(one, unit) and convert(1, one, unit) == pytest.approx(1)) for one in stated)


def test_the_walk_is_wide():
    assert len(PUBLIC) > 90
    assert len(CALLS.keys() - PUBLIC.keys()) > 15


@pytest.mark.parametrize(
    ("text", "fits"), [("Speed (m/s, upward).", True), ("Speed (km/h).", False), ("Speed (m).", False), ("m/s", False)]
)
def test_a_wrong_or_missing_unit_is_noticed(text, fits):
    assert states(text, "m s-1") == fits


@pytest.mark.parametrize("name", CALLS)
def test_the_parameters_are_those_of_the_signature_with_their_units(name):
    call = CALLS[name]
    documented = described(call)
    assert sorted(documented) == sorted(inspect.signature(call).parameters.keys() - {"self"})
    assert [one for one, (kind, text) in documented.items() if not (kind and text)] == []
    units = getattr(call.__init__ if inspect.isclass(call) else call, "argument_units", {})
    units = {one: as_written(unit) for one, unit in units.items() if isinstance(unit, str) and unit != "1"}
    assert {one: unit for one, unit in units.items() if not states(documented[one][1], unit)} == {}


@pytest.mark.parametrize("name", [name for name, call in CALLS.items() if inspect.isfunction(call)])
def test_the_result_is_described_with_its_unit(name):
    call = CALLS[name]
    sections = parsed(call)
    results = sections["Returns"] + sections["Yields"]
    if name in PUBLIC or described(call):  # for a method without parameters, the summary says it all
        assert bool(results) == (call.__annotations__["return"] is not None)
    assert all(one.desc for one in results)
    units = getattr(call, "result_units", ())
    for unit in [units] if isinstance(units, str) else units if isinstance(units, tuple) else ():
        assert unit == "1" or states(" ".join(line for one in results for line in one.desc), as_written(unit)), unit


def test_properties_are_described():
    assert [name for name, value in members(lambda one: isinstance(one, property)).items() if not value.__doc__] == []


@pytest.mark.parametrize("name", CALLS)
def test_the_signature_is_short_enough_to_read(name):
    signature = inspect.signature(CALLS[name])
    allowed = max(LONGEST_SIGNATURE, 25 * len(signature.parameters) * inspect.isclass(CALLS[name]))
    assert len(str(signature)) <= allowed, "give it @short_signature"


@pytest.mark.parametrize("name", [*PUBLIC, *(name for name, method in METHODS.items() if ">>>" in str(method.__doc__))])
def test_the_example_runs_as_it_stands(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = "\n".join(parsed((PUBLIC | METHODS)[name])["Examples"])
    example, report = doctest.DocTestParser().get_doctest(text, {}, name, None, None), []
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example, out=report.append)
    assert attempted, "it has no example"
    assert not failed, "".join(report)
