"""Print docs/api.md, from the modules' ``__all__`` and docstrings."""

import enum
import inspect
import re
from importlib import import_module
from types import ModuleType
from typing import Any

# Each public module under gustfront, and its page if it has just one.
PAGES = {
    "": "namelists",
    ".sounding": "soundings",
    ".thermodynamics": "",
    ".radar": "radar",
    ".radar.geometry": "gridding",
    ".radar.polarimetry": "polarimetry",
    ".radar.exact_retrieval": "polarimetry",
    ".radar.scattering": "polarimetry",
    ".winds": "winds",
    ".winds.synthesis": "synthesis",
    ".microphysics": "downdraft",
    ".microphysics.bulk": "microphysics",
    ".models": "",
    ".assimilation": "assimilation",
    ".retrieval": "retrieval",
    ".gridding": "gridding",
    ".diagnostics": "",
    ".output.compare": "comparing",
    ".output.legacy_text": "comparing",
    ".output.figures": "",
    ".output.figures.response": "gridding",
    ".constants": "",
}
MOST_PARAMETERS = 10


def public_names(module: ModuleType) -> list[str]:
    """``__all__`` or, without one, the constants of a module of constants and the definitions of any other."""
    if hasattr(module, "__all__"):
        return list(module.__all__)
    names = {name: value for name, value in vars(module).items() if not name.startswith("_")}
    defined = [name for name, value in names.items() if getattr(value, "__module__", "") == module.__name__]
    return defined or [name for name in names if name.isupper()]


def signature(value: Any) -> str:
    """The parameters, without their types."""
    if isinstance(value, type) and issubclass(value, enum.Enum | BaseException):
        return ""
    words = []
    for name, parameter in inspect.signature(value).parameters.items():
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        if parameter.default is parameter.empty:
            words.append(str(parameter.replace(annotation=parameter.empty)))
        elif isinstance(parameter.default, float):
            words.append(f"{name}={parameter.default:g}")
        else:
            words.append(f"{name}={parameter.default!r}" if len(repr(parameter.default)) < 20 else f"{name}=…")
    return f"({', '.join(words if len(words) <= MOST_PARAMETERS else [*words[:MOST_PARAMETERS], '…'])})"


def summary(value: Any) -> str:
    """The first paragraph of a docstring, as Markdown."""
    text = " ".join(inspect.cleandoc(value.__doc__).partition("\n\n")[0].split())
    return re.sub(r":\w+:(?=`)", "", text).replace("``", "`").replace("|", r"\|")


def main() -> None:
    print("# Python API\n")
    print("`make docs` generates this page from the code. `help()` gives each name's types, units and full text.")
    print("Quantities are in SI units unless a name says otherwise. What is not listed here is internal.")
    for suffix, page in PAGES.items():
        module = import_module(f"gustfront{suffix}")
        values = {name: getattr(module, name) for name in public_names(module)}
        calls = {name: value for name, value in values.items() if inspect.isfunction(value) or inspect.isclass(value)}
        print(f"\n## {module.__name__}\n\n{summary(module)}{f' See [{page}.md]({page}.md).' if page else ''}")
        if not hasattr(module, "__all__"):
            print("This module has no `__all__`; its public names are those below.")
        if calls:
            print("\n| Name | Summary |\n|---|---|")
        for name, value in calls.items():
            print(f"| `{name}{signature(value)}` | {summary(value)} |")
        if others := [f"`{name}`" for name in values if name not in calls]:
            print(f"\nValues: {', '.join(others)}.")


if __name__ == "__main__":
    main()
