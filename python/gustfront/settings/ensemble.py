"""The &ensemble group, and the syntax of what it varies."""

import re
from decimal import Decimal
from typing import Any, Literal, Self

from pydantic import model_validator

from gustfront.errors import InputError
from gustfront.settings.cluster import SCHEDULER, Scheduler
from gustfront.settings.namelist import format_value, parse_value, usual_spelling
from gustfront.settings.schema import Group, InputPath, key

MAX_MEMBERS = 100_000
MOST_KEPT_WHOLE = 100

_NUMBER = r"\s*([+-]?(?:[0-9]{1,18}\.?[0-9]{0,18}|\.[0-9]{1,18})(?:e[+-]?[0-9]{1,2})?)\s*"
_RANGE = re.compile(":".join([_NUMBER] * 3))
_LIST = r"""\(((?:[^()'"]|'[^']*'|"[^"]*")*)\)"""


class EnsembleGroup(Group):
    """Many runs in place of one: a member for each combination of sounding, radar volume, varied values and draw."""

    soundings: tuple[InputPath, ...] = key((), "Sounding files, in place of &sounding file; patterns are allowed")
    radars: tuple[InputPath, ...] = key((), "Volumes, each a file or a folder, in place of &radar files; or patterns")
    vary: tuple[str, ...] = key((), "Texts such as 'downdraft.radius_m = 500, 1000', or with first:last:step")
    combine: Literal["all", "paired"] = key("all", "Every combination of those lists, or their n-th entries together")
    draws: int | None = key(None, "Number of draws of radar measurement error", 1, MAX_MEMBERS)
    seed: int = key(0, "Seed of the draws", 0, 2**32 - 1)
    zh_error_db: float = key(1.0, "Standard deviation of the error of ZH", 0, 10)
    zdr_error_db: float = key(0.2, "Standard deviation of the error of ZDR", 0, 2)
    kdp_error_deg_per_km: float = key(0.3, "Standard deviation of the error of KDP", 0, 5)
    keep: Literal["summaries", "everything"] | None = key(
        None,
        f"Scalars only, or all output; without it, summaries for over {MOST_KEPT_WHOLE} downdrafts, else everything",
    )
    quantiles: tuple[float, ...] = key((0.05, 0.25, 0.5, 0.75, 0.95), "Those of the summary and the figure, 0 to 1")
    workers: int | None = key(None, "Number of workers on this machine; without it, one for each core", 1, 1024)
    scheduler: Scheduler = key(None, SCHEDULER)

    def varied_keys(self) -> list[str]:
        """The key of each entry of ``vary``, as it is spelt there, for the names in the output."""
        return [text.partition("=")[0].partition(".")[2].strip().lower() for text in self.vary]

    @model_validator(mode="after")
    def _has_members(self) -> Self:
        if not self.given("soundings", "radars", "vary", "draws"):
            raise ValueError("needs soundings, radars, vary or draws")
        rising = list(self.quantiles) == sorted(set(self.quantiles))
        if not (0 < len(self.quantiles) <= 11 and rising and 0 <= self.quantiles[0] <= self.quantiles[-1] <= 1):
            raise ValueError("quantiles must be up to 11 rising fractions from 0 to 1, as in 0.1, 0.5, 0.9")
        return self


def _range(first: Decimal, last: Decimal, step: Decimal) -> list[Any]:
    """In decimal arithmetic, so that 0:0.3:0.1 ends at 0.3."""
    if not step or not 0 <= (last - first) / step < MAX_MEMBERS:
        raise ValueError(f"the step must lead from {first} to {last} in under {MAX_MEMBERS} steps")
    kind = int if first % 1 == 0 and step % 1 == 0 else float
    return [kind(first + count * step) for count in range(int((last - first) / step) + 1)]


def _listed(name: str, text: str) -> list[Any]:
    try:
        values = parse_value(name, text, "")
    except InputError as error:
        raise ValueError(str(error).removeprefix(": ")) from None
    return values if isinstance(values, list) else [values]


def parse_variation(text: str) -> tuple[str, str, list[Any]]:
    """The group, key and values of one entry of ``vary``. A ValueError says what is wrong with it."""
    named = re.fullmatch(r"\s*(\w+)\.(\w+)\s*=(.*)", text, re.DOTALL)
    if not named:
        raise ValueError("write each as 'group.key = value, value' or 'group.key = first:last:step', in quotes")
    group, name, values = named[1].lower(), usual_spelling(named[2]), named[3].strip()
    if limits := _RANGE.fullmatch(values.lower().replace("d", "e")):
        try:
            return group, name, _range(*map(Decimal, limits.groups()))
        except ArithmeticError:
            raise ValueError("these numbers are too large for a range") from None
    if re.match(f"{_NUMBER}:", values):
        raise ValueError("write a range as first:last:step, with nothing beside it")
    if values.startswith("("):
        if re.sub(_LIST, "", values).strip(", \t"):
            raise ValueError("put each member's list in brackets, as in (0, 10), (0, 20)")
        return group, name, [_listed(name, inner) for inner in re.findall(_LIST, values)]
    return group, name, _listed(name, values)


def format_variation(group: str, name: str, values: list[Any]) -> str:
    """The entry of ``vary`` that gives these values."""
    spelled = (f"({format_value(value)})" if isinstance(value, tuple) else format_value(value) for value in values)
    return f"{group}.{name} = {', '.join(spelled)}"
