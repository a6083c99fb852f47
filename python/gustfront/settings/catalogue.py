"""The list that ``gustfront examples`` prints: the shipped namelists, by the question that each answers."""

import json
from importlib.resources import files
from pathlib import Path

from gustfront.settings.examples import describe_example, list_examples
from gustfront.settings.namelist import parse_namelist

_QUESTIONS = {
    "assimilation": "What cold pool and gusts does the storm in these radar volumes have?",
    "downdraft": "What downdraft does a shaft of rain or hail drive?",
    "downburst": "How strong is the gust where it meets the ground?",
    "ensemble": "How does the answer depend on the air, the rain and their errors?",
    "radar": "What does a radar volume say about a storm and its downdrafts?",
    "doppler": "What winds, pressure and temperature do Doppler radars imply?",
    "kinematic": "What precipitation does a given flow make?",
    "squall_line": "How does a cold pool spread, and drive a squall line?",
    "storm": "How does a whole storm grow, split and rotate?",
    "legacy": "What did Askelson (2002) find, in a thesis on the downdrafts of hook echoes?",
}
_FOLDED = "table_3_"


def _topic(path: Path) -> str:
    groups = parse_namelist(path.read_text(encoding="utf-8"), str(path)).groups
    kind = str(groups["experiment"]["kind"])
    if "ensemble" in groups:
        return "ensemble"
    if kind in ("winds", "retrieval"):
        return "doppler"
    if "radar" in groups and kind != "assimilation":
        return "radar"
    return "legacy" if groups.get("downdraft", {}).get("numerics") == "legacy" else kind


def _duration(seconds: float | None) -> str:
    if seconds is None:
        return ""
    return f"{seconds / 60:.0f} min" if seconds >= 100 else f"{max(1, round(seconds, -(seconds > 20))):.0f} s"


def format_catalogue(*, every: bool = False) -> str:
    """A line for each example. The rows of the thesis' tables share one, unless ``every`` is to be shown."""
    times = json.loads((files(__package__) / "example_seconds.json").read_text(encoding="utf-8"))
    shipped = list_examples()
    folded = [name for name in shipped if name.startswith(_FOLDED) and not every]
    rows: dict[str, list[tuple[str, str, str]]] = {topic: [] for topic in _QUESTIONS}
    for name, path in sorted(shipped.items(), key=lambda item: (len(item[1].parts), item[0])):
        if name not in folded:
            rows[_topic(path)].append((name, _duration(times.get(name)), describe_example(path)))
    if folded:
        about = f"The {len(folded)} rows of its Tables 3.1 to 3.4; --all lists them."
        rows["legacy"].append((f"{_FOLDED}*", _duration(times.get(folded[0])), about))
    width = max(len(name) for group in rows.values() for name, _, _ in group)
    parts = [
        "\n".join([_QUESTIONS[topic], *(f"  {name:{width}} {time:>5}  {about}" for name, time, about in group)])
        for topic, group in rows.items()
    ]
    hints = "Run one: gustfront run NAME --plot. Copy them all: gustfront examples FOLDER. The times are for one core."
    return "\n\n".join([*parts, hints])
