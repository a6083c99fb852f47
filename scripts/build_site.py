"""Build the manual as a web site, into build/site. Any warning is an error.

The pages are plain Markdown. This copies them into build/site-source, adds what only Sphinx reads (the contents and the
API's directives), and runs Sphinx there with docs/conf.py.
"""

import argparse
import inspect
import re
import shutil
import sys
from importlib import import_module
from pathlib import Path

from api_reference import PAGES, public_names
from sphinx.cmd.build import main as sphinx

ROOT = Path(__file__).resolve().parents[1]
SOURCE, SITE = ROOT / "build/site-source", ROOT / "build/site"
# The sidebar: patterns for the names of pages under docs/. A page goes where it first fits.
CONTENTS = {
    "Starting": "installing tutorial examples/index namelists figures units upgrading",
    "How to": "how-to/* notebooks/*",
    "A storm from its radars": "assimilation assimilation-* scan",
    "Input": "soundings radar winds",
    "Radar analysis": "gridding polarimetry polarimetry-* synthesis",
    "Downdrafts": "downdraft downdraft-* downburst sars-study",
    "Clouds": "microphysics kinematic squall-line storm parcels",
    "Retrievals from winds": "retrieval retrieval-* trajectories",
    "Many runs": "ensembles comparing",
    "Reference": "namelist-reference api *",
}
FENCE = re.compile(r'^```(\w+)(?: title="(.*?)")?$', re.MULTILINE)


def fence(match: re.Match[str]) -> str:
    """A block that is a file gets its name as a caption. The other titles are for the tests."""
    language, title = {"console": "sh"}.get(match[1], match[1]), match[2]
    return f"```{{code-block}} {language}\n:caption: {title}\n" if "." in (title or "") else f"```{language}"


def copy_page(page: Path, target: Path) -> None:
    """With the files outside docs/ that it links to, which become downloads."""
    text = page.read_text(encoding="utf-8")
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        linked = (page.parent / link).resolve()
        if linked.is_file() and not linked.is_relative_to(ROOT / "docs") and linked.name != "README.md":
            (copy := SOURCE / linked.relative_to(ROOT)).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(linked, copy)
    text = re.sub(r"(?<=[(/])README\.md", "index.md", text).replace("gallery/)", "examples/index.rst)")
    target.write_text(FENCE.sub(fence, text), encoding="utf-8")


def contents() -> str:
    docs = SOURCE / "docs"
    found = [*docs.glob("*.md"), *docs.glob("how-to/*.md"), *docs.glob("notebooks/*.ipynb"), docs / "examples/index"]
    left, text = sorted(path.relative_to(docs).with_suffix("") for path in found), ""
    for caption, patterns in CONTENTS.items():
        pages = dict.fromkeys(page for pattern in patterns.split() for page in left if page.match(pattern))
        left = [page for page in left if page not in pages]
        entries = "".join(f"docs/{page.as_posix()}\n" for page in pages)
        text += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}```\n"
    return text


def write_api(folder: Path) -> None:
    """A page for each public module, from its docstrings, in place of the summaries of docs/api.md."""
    folder.mkdir(exist_ok=True)
    index = "# Python API\n\nQuantities are in SI units unless a name says otherwise. What is not here is internal.\n"
    modules, seen = [import_module(f"gustfront{suffix}") for suffix in PAGES], set()
    for module in modules:
        name, values = module.__name__, {one: getattr(module, one) for one in public_names(module)}
        kinds = {
            one: "class" if inspect.isclass(value) else "function" for one, value in values.items() if callable(value)
        }
        text = f"{name}\n{'=' * len(name)}\n\n.. automodule:: {name}\n"
        for one in values:
            if one not in kinds:
                text += f"\n.. py:data:: {one}\n   :value: {values[one]!r:.80}\n"
                continue
            text += f"\n.. auto{kinds[one]}:: {one}\n" + "   :members:\n" * (kinds[one] == "class")
            text += "   :no-index:\n" * (kinds[one] == "class" and values[one] in seen)
            seen.add(values[one])
        (folder / f"{name}.rst").write_text(text, encoding="utf-8")
        summary = str(inspect.getdoc(module)).splitlines()[0].replace("`", "")
        links = ", ".join(f"{{py:obj}}`~{name}.{one}`" for one in values)
        index += f"\n## {name}\n\n{{doc}}`{summary} <api/{name}>`\n\n{links}\n"
    entries = "".join(f"{one.__name__.removeprefix('gustfront.')} <api/{one.__name__}>\n" for one in modules)
    folder.with_suffix(".md").write_text(f"{index}\n```{{toctree}}\n:hidden:\n\n{entries}```\n", encoding="utf-8")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", action="store_true", help="keep the pictures of gallery scripts that are unchanged")
    if not parser.parse_args().keep:
        shutil.rmtree(SOURCE, ignore_errors=True)
    shutil.rmtree(SITE, ignore_errors=True)
    shutil.copytree(ROOT / "docs", SOURCE / "docs", dirs_exist_ok=True)
    for page in (ROOT / "docs").rglob("*.md"):
        copy_page(page, SOURCE / page.relative_to(ROOT))
    copy_page(ROOT / "README.md", SOURCE / "index.md")
    with (SOURCE / "index.md").open("a", encoding="utf-8") as front:
        front.write(contents())
    write_api(SOURCE / "docs/api")
    options = [
        "--fail-on-warning",
        "--fresh-env",
        "--quiet",
        "--conf-dir",
        ROOT / "docs",
        "--doctree-dir",
        SOURCE / ".doctrees",
    ]
    if not (status := sphinx([*map(str, [*options, SOURCE, SITE])])):
        print(f"The site is at {SITE / 'index.html'}")
    return status


if __name__ == "__main__":
    sys.exit(main())
