"""Imports point one way, and the Fortran keeps no state and talks to nobody."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

from gustfront.experiments.kinds import kind_named
from gustfront.output.figures.kinds import standard_figure
from gustfront.settings.kinds import KINDS

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / "python" / "gustfront"
SCIENCE = {"diagnostics", "gridding", "microphysics", "models", "radar", "retrieval", "sounding", "winds"}
#: The layers of each package, from the top down. A member may import from its own layer and from those below.
LAYERS = {
    "gustfront": [
        {"__main__"},
        {"cli"},
        {"__init__", "analysis"},
        {"experiments"},
        {"output", "settings"},
        {"assimilation"},
        SCIENCE,
        {"thermodynamics"},
        {"_parallel"},
        {"_io"},
        {"_options"},
        {"_units"},
        {"constants"},
        {"_core"},
        {"_commit", "errors"},
    ],
    "gustfront.experiments": [{"__init__"}, {"ensemble"}, {"kinds"}, {"running"}, {"inputs"}],
    "gustfront.radar": [
        {"__init__", "exact_retrieval", "synthetic"},
        {"io", "sampling"},
        {"doppler", "quality"},
        {"polarimetry"},
        {"scattering"},
        {"bands", "sweeps"},
        {"geometry", "volume"},
    ],
}
MODULES = {".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path for path in PACKAGE.rglob("*.py")}


def imported(path):
    """The names that a file imports, inside its functions too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def module_of(name):
    """The package's module that has this name or defines it, if any."""
    parent = name.rpartition(".")[0]
    return next((one for one in (name, f"{name}.__init__", parent, f"{parent}.__init__") if one in MODULES), None)


@pytest.fixture(scope="module")
def imports():
    """For each module, the package's others that it imports."""
    return {name: set(map(module_of, imported(path))) - {None, name} for name, path in MODULES.items()}


def imports_within(package, imports):
    """Each import from one member of a package to another: the two members, and then the two modules."""
    level = package.count(".") + 1
    for name, others in imports.items():
        for other in others:
            if name.startswith(f"{package}.") and other.startswith(f"{package}."):
                members = name.split(".")[level], other.split(".")[level]
                if members[0] != members[1]:
                    yield *members, name, other


@pytest.mark.parametrize("package", LAYERS)
def test_nothing_imports_from_a_layer_above(package, imports):
    depth = {member: index for index, layer in enumerate(LAYERS[package]) for member in layer}
    assert depth.keys() >= {name.split(".")[package.count(".") + 1] for name in MODULES if name.startswith(package)}
    found = list(imports_within(package, imports))
    assert len(found) > len(depth)
    assert [modules for member, other, *modules in found if depth[other] < depth[member]] == []


@pytest.mark.parametrize("package", LAYERS)
def test_the_members_of_a_package_form_no_cycle(package, imports):
    graph = TopologicalSorter()
    for member, other, *_ in imports_within(package, imports):
        graph.add(member, other)
    order = list(graph.static_order())  # which raises CycleError
    assert order.index(max(LAYERS[package][-1])) < order.index("__init__")


def test_modules_form_no_cycle(imports):
    order = list(TopologicalSorter(imports).static_order())  # which raises CycleError
    assert order.index("gustfront.errors") < order.index("gustfront.radar.volume")


def test_the_page_names_every_folder_and_only_what_exists():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    folders = [path.name for top in (PACKAGE, ROOT / "fortran") for path in top.glob("*/") if path.name[:2] != "__"]
    assert [name for name in folders if f"`{name}`" not in page] == []
    files = [path for top in ("python", "fortran", "tests", "scripts") for path in (ROOT / top).rglob("*.*")]
    for name, file in re.findall(r"(?:`(\w+)` (?:in|of)\s)?`([a-z_/0-9]+\.(?:py|f90))`", page):
        found = [path for path in files if path.as_posix().endswith(f"/{file}")]
        assert any(name in path.read_text(encoding="utf-8") for path in found), (name, file)


@pytest.mark.parametrize("name", KINDS)
def test_each_kind_has_its_own_experiment_and_figure(name):
    assert kind_named(name).summarise.__module__ == f"gustfront.experiments.kinds.{name}"
    assert standard_figure(name).__module__ == f"gustfront.output.figures.{name}"


FORTRAN = sorted(path for path in (ROOT / "fortran").rglob("*.[fF]90") if path.parent.name != "examples")
LIBRARY = [path for path in FORTRAN if path.parent.name != "api"]


def test_the_library_is_prefixed_and_knows_nothing_of_the_wrapping():
    names = {path.stem for path in LIBRARY}
    assert all(name.startswith("gf_") for name in names)
    for path in LIBRARY:
        code = path.read_text(encoding="utf-8")
        assert f"\nmodule {path.stem}\n" in code
        assert set(re.findall(r"(?m)^ *use (\w+)", code)) <= {*names, "omp_lib"}, path.name


def test_every_real_argument_and_component_has_a_unit():
    bare = []
    for path in FORTRAN:
        code = path.read_text(encoding="utf-8").replace("&\n", "")
        components = "".join(re.findall(r"(?ms)^ *type(?:, public)? ::.*?end type", code))
        lines = re.findall(r"(?m)^ *real\([wd]p\).*", components)
        lines += re.findall(r"(?m)^ *real\([wd]p\)[^!\n]*intent.*", code)
        bare += [f"{path.name}: {line.strip()}" for line in lines if not re.search(r"!.*\[.+\]", line)]
    assert bare == []


@pytest.mark.parametrize("path", FORTRAN, ids=lambda path: path.stem)
def test_fortran_has_no_io_stop_or_state(path):
    code = re.sub(r'"[^"\n]*"|!.*', "", path.read_text(encoding="utf-8").lower())
    assert not re.findall(r"\b(?:print|stop|save|common)\b|\b(?:read|write|open) *\(", code)
    head = re.sub(r"(?s)\n *type\b(?!\().*?end type", "", code.partition("\ncontains")[0])
    declarations = re.findall(r"(?m)^ *(?:real|integer|logical|character|type\().*?::", head)
    assert [line for line in declarations if "parameter" not in line] == []
