"""Run the manual: each page's blocks in order, in an empty folder.

A block titled with a file name is saved under that name, and one titled "slow" runs shortened. What cannot run here
(`console` blocks, those titled "needs data", namelists that no command uses, and commands in the prose) is checked.
"""

import ast
import json
import re
import runpy
import shlex
import tomllib
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from gustfront.cli import _parser
from gustfront.settings import load_settings
from gustfront.settings.kinds import KINDS
from gustfront.settings.namelist import parse_namelist
from gustfront.settings.schema import group_schemas

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), *sorted((ROOT / "docs/how-to").glob("*.md"))]
BLOCK = re.compile(r'^```(\w+)(?: title="(.*?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)
SHORTER = {
    "assimilation": ["assimilation.dx_m=4000", "assimilation.time=2000-01-01T00:40:00"],
    "downburst": ["downburst.dr_m=250", "downburst.dz_m=200", "downburst.output_every_s=300"],
    "downdraft_map": ["grid.dx_km=3"],
    "grid": ["grid.dx_km=1"],
    "kinematic": ["kinematic.duration_s=120"],
    "storm": ["storm.dx_m=3000", "storm.duration_s=1800"],
    "squall_line": ["squall_line.duration_s=1800", "squall_line.width_km=50", "squall_line.dz_m=500"],
}
VALIDATIONS = {script.stem for script in (ROOT / "scripts/validation").glob("*.py")}


def command_lines(body):
    return [words for line in body.replace("\\\n", " ").splitlines() if (words := shlex.split(line, comments=True))]


def check_command(program, *arguments):
    """Check the options, targets, files and extras that a command names."""
    if program == "gustfront":
        options = _parser().parse_args(arguments)
        if hasattr(options, "namelist"):
            load_settings(options.namelist, options.overrides)
    elif program == "make":
        targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
        for word in arguments:
            assert word.removeprefix("ONLY=") in VALIDATIONS if word.startswith("ONLY=") else word in targets
    elif program in ("python", "pytest"):
        for word in arguments:
            assert not word.startswith(("scripts/", "benchmarks/", "tests/")) or (ROOT / word).exists(), word
    elif program == "pip":
        extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
        assert {name for names in re.findall(r"\[(.*?)\]", " ".join(arguments)) for name in names.split(",")} <= {
            *extras
        }


def check_namelist(body):
    """Validate a whole namelist, or the groups of a part of one."""
    groups = parse_namelist(body, "the block").groups
    if "experiment" in groups:
        load_settings(groups)
    else:
        for name, keys in groups.items():
            schemas = [group_schemas(kind)[name] for kind in KINDS.values() if name in group_schemas(kind)]
            assert any(keys.keys() <= schema.model_fields.keys() for schema in schemas), name


@pytest.mark.filterwarnings("ignore::gustfront.GustfrontWarning")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_runs(page, command):
    text = page.read_text(encoding="utf-8")
    namespace = {}
    for language, title, body in BLOCK.findall(text):
        if language == "fortran":
            check_namelist(body)
        if title not in ("", "needs data", "slow"):
            Path(title).write_text(body, encoding="utf-8")
        elif language == "python":
            tree = ast.parse(body)
            if title == "needs data":
                tree.body = [node for node in tree.body if isinstance(node, ast.Import | ast.ImportFrom)]
            exec(compile(tree, str(page), "exec"), namespace)
        elif language == "console" or (language, title) == ("sh", "needs data"):
            for words in command_lines(body):
                check_command(*words)
        elif language == "sh":
            for program, *arguments in command_lines(body):
                if (title, arguments[0]) == ("slow", "run"):
                    arguments += [f"--set={key}" for key in SHORTER[load_settings(arguments[1]).experiment.kind]]
                status, _, error = command(*arguments)
                assert (program, status) == ("gustfront", 0), f"{arguments}: {error}"
    for line in re.findall(r"`((?:make|python|pytest|pip) [^`]+)`", BLOCK.sub("", text)):
        check_command(*shlex.split(line))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_is_listed_and_its_links_resolve(page):
    assert page.name == "README.md" or f"({page.relative_to(ROOT).as_posix()})" in PAGES[0].read_text(encoding="utf-8")
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
            assert anchors.count(anchor) == 1, f"{file}#{anchor}"


@pytest.mark.parametrize("notebook", sorted((ROOT / "docs/notebooks").glob("*.ipynb")), ids=lambda path: path.name)
def test_a_notebook_runs_and_draws(notebook):
    plt.switch_backend("agg")
    namespace = {}
    for cell in json.loads(notebook.read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            assert not cell["outputs"], "stored outputs would go stale"
            exec(compile("".join(cell["source"]), str(notebook), "exec"), namespace)
    assert plt.get_fignums()
    plt.close("all")


@pytest.mark.parametrize(("script", "page"), [("namelist_reference", "namelist-reference"), ("api_reference", "api")])
def test_a_generated_page_is_current(script, page, capsys):
    runpy.run_path(str(ROOT / f"scripts/{script}.py"), run_name="__main__")
    assert capsys.readouterr().out == (ROOT / f"docs/{page}.md").read_text(encoding="utf-8"), "run make docs"


def test_every_validation_script_has_one_table():
    marks = [name for page in PAGES for name in re.findall(r"^<!-- validation: (\w+)", page.read_text("utf-8"), re.M)]
    assert sorted(marks) == sorted(VALIDATIONS)


@pytest.mark.parametrize(
    ("needs", "said", "table"), [("page.md", "has changed", "| −1 |"), ("absent", "skipped, because", "old")]
)
def test_a_table_is_regenerated_unless_its_data_are_missing(needs, said, table, tmp_path):
    page, script, form = tmp_path / "page.md", tmp_path / "mine.py", "a\n<!-- validation: mine -->\n{}\n<!-- end -->\nb"
    page.write_text(form.format("old"))
    script.write_text(
        f"import pathlib\nNEEDS = [pathlib.Path(__file__).with_name({needs!r})]\ndef main(): print('| -1 |')"
    )
    assert said in runpy.run_path(str(ROOT / "scripts/validate.py"))["regenerate"](script, tmp_path)
    assert page.read_text(encoding="utf-8") == form.format(table)
