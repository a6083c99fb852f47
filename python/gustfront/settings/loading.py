"""From a namelist or a dictionary, with overrides, to validated settings."""

import itertools
import math
import os
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn

from pydantic import ValidationError
from pydantic.fields import FieldInfo

from gustfront._io.text import is_netcdf, read_text
from gustfront.errors import InputError, nearest
from gustfront.settings.defaults import dependent_keys, with_defaults
from gustfront.settings.ensemble import MAX_MEMBERS, EnsembleGroup, format_variation, parse_variation
from gustfront.settings.examples import find_namelist
from gustfront.settings.kinds import KINDS, ExperimentSettings
from gustfront.settings.namelist import Elements, format_value, parse_namelist, parse_value, usual_spelling
from gustfront.settings.releases import Groups, release_defaults, release_of
from gustfront.settings.schema import Group, choices, group_schemas, is_list, is_path

Source = str | os.PathLike[str] | Mapping[str, Mapping[str, Any]]
Overrides = Iterable[str] | Mapping[str, Any]

#: The keys that name a source, in each group for which a Python object can stand in.
SOURCE_KEYS = {"sounding": ("file", "profile", "result"), "radar": ("files", "synthetic"), "winds": ("file", "flow")}
#: The attribute of a result that lists the groups for which one did.
STAND_INS = "inputs_from_python"
#: The attribute that holds its sounding, unless that was analytic or differed among the members of an ensemble.
SOUNDING_USED = "sounding_used"

_EXPECTED = {
    "float_type": "a number",
    "finite_number": "a finite number",
    "int_type": "a whole number",
    "bool_type": ".true. or .false.",
    "string_type": "text in quotes",
}


class _OptionText(str):
    """The right-hand side of ``--set``, not yet parsed: how to read it depends on the key."""


@dataclass
class _Request:
    """Unchecked values, and where each came from."""

    name: str
    groups: Groups
    folder: Path
    origins: dict[tuple[str, str], str] = field(default_factory=dict)
    overridden: set[tuple[str, str]] = field(default_factory=set)
    result: Mapping[str, Any] = field(default_factory=dict)  #: the attributes of the source, if that is a result
    release: str | None = None  #: whose defaults apply

    def origin(self, group: str, key: str = "") -> str:
        if (group, key) in self.overridden:
            return f"{self.name}, --set"
        return self.origins.get((group, key), self.name)

    def refuse(self, group: str, key: str, problem: str) -> NoReturn:
        raise InputError(f"{self.origin(group, key)}: &{group:.60} {problem}") from None


def _read(source: Source) -> _Request:
    if isinstance(source, Mapping):
        if not all(isinstance(group, Mapping) for group in source.values()):
            raise InputError("settings: each namelist group must be a dictionary of its keys")
        groups = {
            str(name).lower(): {usual_spelling(str(key)): value for key, value in group.items()}
            for name, group in source.items()
        }
        return _Request("settings", groups, Path.cwd())
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"settings must be the path of a namelist or a dictionary, not {type(source).__name__}")
    path = find_namelist(source)
    result = _result_attributes(path) if is_netcdf(path) else {}
    namelist = parse_namelist(str(result["namelist"]) if result else read_text(path), str(source))
    origins = {place: f"{source}, line {line}" for place, line in namelist.lines.items()}
    return _Request(str(source), namelist.groups, path.absolute().parent, origins, result=result)


def _result_attributes(path: Path) -> dict[str, Any]:
    from gustfront._io.netcdf import open_netcdf

    with open_netcdf(path, load=False) as result:
        if "namelist" not in result.attrs:
            raise InputError(f"{path}: this netCDF file holds no namelist")
        return result.attrs


def _override(request: _Request, overrides: Overrides) -> None:
    if isinstance(overrides, Mapping):
        assignments = list(overrides.items())
    else:
        assignments = []
        for text in [overrides] if isinstance(overrides, str) else overrides:
            name, equals, value = str(text).partition("=")
            if not equals:
                raise InputError(f"--set {text}: write it as group.key=value")
            assignments.append((name, _OptionText(value.strip()) or None))
    for name, value in assignments:
        group, _, key = usual_spelling(str(name).strip()).partition(".")
        if not (group and key):
            raise InputError(f"--set {name}: name the key with its group, as in downdraft.dz_m=50")
        request.groups.setdefault(group, {})[key] = value
        request.overridden.add((group, key))


def _reset_dependent_defaults(request: _Request) -> None:
    """A result's namelist spells out every default. Leave out those that depend on a key which is now overridden."""
    if ("experiment", "defaults") in request.overridden:
        request.refuse("experiment", "defaults", "defaults cannot change a result's keys; set it on your namelist")
    if not (dependent := dependent_keys(request.overridden)):
        return
    before = load_settings(request.name, stand_ins=str(request.result.get(STAND_INS, "")).split())
    for group, key in dependent:
        if stored := getattr(before, group, None):
            without_key = before.model_copy(update={group: stored.model_copy(update={key: None})})
            default = getattr(getattr(with_defaults(without_key), group), key)
            if default == getattr(stored, key):
                request.groups.get(group, {}).pop(key, None)


def _take_stored_sounding(request: _Request, varied: Collection[tuple[str, str]]) -> None:
    """Let a result run with the sounding that it holds, unless the overrides ask for another."""
    if ("sounding", "result") not in request.overridden:
        request.groups.get("sounding", {}).pop("result", None)
    changed_groups = {group for group, _ in (*request.overridden, *varied)}
    if "sounding" not in changed_groups and ("ensemble", "soundings") not in request.overridden:
        request.groups["sounding"] = {"result": find_namelist(request.name).absolute()}


def _in_unit_of_key(request: _Request, group: str, key: str, value: Any) -> Any:
    """A value from Python, which may carry a unit, in the unit in which its key ends."""
    if isinstance(value, list | tuple) and {str, float, int, bool}.issuperset(map(type, value)):
        return value
    from gustfront._units.quantities import in_unit, is_xarray
    from gustfront._units.unit_names import unit_of_ending

    try:
        value = in_unit(key, value, unit_of_ending(key) or "1", coordinates=False)
    except InputError as error:
        request.refuse(group, key, str(error))
    return value.values if is_xarray(value) else value


def _normalised(request: _Request, group: str, key: str, info: FieldInfo) -> Any:
    """A value in the form that the schema takes: lists as tuples, choices as it spells them, paths absolute."""
    value = request.groups[group][key]
    if isinstance(value, _OptionText):  # the shell has usually eaten the quotes around text
        is_text = is_path(info.annotation) or info.annotation == str | None or key == "defaults"
        bare = is_text and value[0] not in "'\""
        value = str(value) if bare else parse_value(key, value, request.origin(group, key))
    if isinstance(value, Elements):
        try:
            value = value.over(info.default, is_list=is_list(info.annotation))
        except ValueError as error:
            request.refuse(group, key, f"{key} {error}")
    if type(value) not in (str, float, int, bool):
        value = _in_unit_of_key(request, group, key, value)
    if hasattr(value, "tolist"):
        value = value.tolist()
    folder = Path.cwd() if (group, key) in request.overridden else request.folder

    def scalar(item: Any) -> Any:
        if is_path(info.annotation) and isinstance(item, str | os.PathLike):
            if not os.fspath(item) or "\0" in os.fspath(item):
                request.refuse(group, key, f"{key} is not a file name")
            return os.path.realpath(folder / os.path.expanduser(item))
        if choices(info.annotation) and isinstance(item, str):
            word = item.strip().lower()
            return next((choice for choice in choices(info.annotation) if str(choice).lower() == word), word)
        if isinstance(item, str) and group == "experiment":  # a namelist's text is one line, without trailing blanks
            return " ".join(item.splitlines()).rstrip(" ") or None
        return item.item() if hasattr(item, "item") else item

    items = [scalar(item) for item in (value if isinstance(value, list | tuple) else [value])]
    if is_list(info.annotation):
        return tuple(items)
    if len(items) != 1:
        hint = (
            "put text in quotes" if any(isinstance(item, str) for item in items) else "use a decimal point, not a comma"
        )
        request.refuse(group, key, f"{key} takes one value, not {format_value(items):.60}; {hint}")
    return items[0]


def _problem(error: Mapping[str, Any], key: str, info: FieldInfo) -> str:
    """Word a schema error."""
    kind, context = error["type"], error.get("ctx", {})
    if kind in ("missing", "too_long", "too_short") and is_list(info.annotation) and isinstance(error["input"], tuple):
        return f"{key} = {format_value(error['input']):.60} has the wrong number of values: {info.description}"
    if kind == "missing":
        return f"needs {key}: {info.description}"
    shown = f"{key} = {format_value(error['input']):.60}"
    if kind in ("greater_than_equal", "less_than_equal"):
        return f"{shown} is out of range; the nearest valid value is {context.get('ge', context.get('le')):g}"
    if kind == "literal_error":
        return f"{shown} {_not_a_choice(error['input'], choices(info.annotation))}"
    return (
        f"{shown} must be {_EXPECTED[kind]}" if kind in _EXPECTED else f"{shown}: {context.get('error', error['msg'])}"
    )


def _not_a_choice(value: object, valid: Iterable[object]) -> str:
    spelled = [format_value(choice) for choice in valid]
    return f"is not known; did you mean {nearest(format_value(value), spelled)}? The choices are {', '.join(spelled)}"


def _validate_group(request: _Request, name: str, schemas: Mapping[str, type[Group]]) -> Group:
    fields = schemas[name].model_fields
    values = {}
    for key, value in request.groups.get(name, {}).items():
        if key not in fields:
            homes = [f"; it belongs in &{other}" for other, schema in schemas.items() if key in schema.model_fields]
            advice = homes[0] if homes else f"; did you mean {nearest(key, fields)}?"
            request.refuse(name, key, f"has no key {key:.60}{advice}")
        if value is not None:
            values[key] = _normalised(request, name, key, fields[key])
    try:
        return schemas[name].model_validate(release_defaults(request.release, name, values) | values)
    except ValidationError as failure:
        error = failure.errors()[0]
        if not error["loc"]:
            request.refuse(name, "", str(error["ctx"]["error"]))
        key = str(error["loc"][0])
        request.refuse(name, key, _problem(error, key, fields[key]))


def _kind(request: _Request) -> str:
    every_group = {name: schema for kind in KINDS.values() for name, schema in group_schemas(kind).items()}
    for name in request.groups:
        if name not in every_group:
            request.refuse(name, "", f"is not a group; did you mean &{nearest(name, every_group)}?")
    experiment = dict(_validate_group(request, "experiment", every_group))
    request.release = experiment["defaults"]
    kind: str = experiment["kind"].strip().lower()
    if kind not in KINDS:
        request.refuse("experiment", "kind", f"kind = {kind!r:.60} {_not_a_choice(kind, KINDS)}")
    request.groups["experiment"]["kind"] = kind
    return kind


def _variation(request: _Request, text: str, schemas: Mapping[str, type[Group]]) -> tuple[str, str, list[Any]]:
    """One entry of ``&ensemble vary``, with its values as the schema takes them."""
    try:
        group, key, values = parse_variation(text)
    except ValueError as error:
        request.refuse("ensemble", "vary", f"vary = {format_value(text):.60}: {error}")
    homes = {
        f"{name}.{each}" for name in schemas.keys() - {"experiment", "ensemble"} for each in schemas[name].model_fields
    }
    if (name := f"{group}.{key}") not in homes:
        request.refuse("ensemble", "vary", f"cannot vary {name:.60}; did you mean {nearest(name, sorted(homes))}?")
    folder = Path.cwd() if ("ensemble", "vary") in request.overridden else request.folder
    origin, info = request.origin("ensemble", "vary"), schemas[group].model_fields[key]
    return group, key, [_normalised(_Request(origin, {group: {key: one}}, folder), group, key, info) for one in values]


def _varied(request: _Request, schemas: Mapping[str, type[Group]]) -> dict[tuple[str, str], list[Any]]:
    """The values of each key that &ensemble varies. The first of them stands in for a key that is not given."""
    ensemble = _validate_group(request, "ensemble", schemas)
    assert isinstance(ensemble, EnsembleGroup)
    varied, texts = {}, []
    for text in ensemble.vary:
        group, key, values = _variation(request, text, schemas)
        if (group, key) in varied:
            request.refuse("ensemble", "vary", f"varies {group}.{key} twice; keep one")
        if (group, key) in request.overridden:
            request.refuse(group, key, f"{key} is varied by &ensemble; set ensemble.vary instead")
        varied[group, key] = values
        has_paths = is_path(schemas[group].model_fields[key].annotation)
        texts.append(format_variation(group, key, values) if has_paths else " ".join(text.splitlines()))
        if request.groups.setdefault(group, {}).get(key) is None:
            request.groups[group][key] = values[0]
            request.origins[group, key] = request.origin("ensemble", "vary")
    request.groups["ensemble"]["vary"] = texts
    sizes = [len(values) for values in varied.values()]
    if ensemble.combine == "all" and math.prod(sizes) > MAX_MEMBERS:
        request.refuse("ensemble", "vary", f"vary gives {math.prod(sizes)} members, and the limit is {MAX_MEMBERS}")
    for key, (group, replaced) in {"soundings": ("sounding", "file"), "radars": ("radar", "files")}.items():
        if not ensemble.given(key):
            continue
        if group not in schemas:
            request.refuse("ensemble", key, f"{key} is of no use to this kind, which takes no &{group}")
        for rival in (replaced, "profile"):
            if request.groups.setdefault(group, {}).get(rival) not in (None, (), []):
                request.refuse("ensemble", key, f"{key} takes the place of &{group} {rival}; give one of them")
    return varied


def _check_members(
    request: _Request, settings: ExperimentSettings, varied: Mapping[tuple[str, str], list[Any]]
) -> None:
    """Validate each group with every combination of values that a member will give it."""
    assert settings.ensemble is not None
    schemas, paired = group_schemas(type(settings)), settings.ensemble.combine == "paired"
    for name in dict.fromkeys(group for group, _ in varied):
        lists = {key: values for (group, key), values in varied.items() if group == name}
        given = {key: value for key, value in getattr(settings, name) if value is not None}
        for values in zip(*lists.values(), strict=False) if paired else itertools.product(*lists.values()):
            member = given | dict(zip(lists, values, strict=True))
            try:
                schemas[name].model_validate(member)
            except ValidationError:
                origin = f"{request.origin('ensemble', 'vary')}, in a member of &ensemble"
                _validate_group(_Request(origin, {name: member}, request.folder), name, schemas)


def varied_values(settings: ExperimentSettings) -> dict[tuple[str, str], list[Any]]:
    """The values of each ``(group, key)`` in the ``&ensemble vary`` of loaded settings."""
    request, schemas = _Request("settings", {}, Path.cwd()), group_schemas(type(settings))
    entries = [_variation(request, text, schemas) for text in (settings.ensemble.vary if settings.ensemble else ())]
    return {(group, key): values for group, key, values in entries}


def _check_stand_ins(request: _Request, given: Collection[str], kind: str) -> None:
    for name in given:
        if name not in KINDS[kind].model_fields:
            raise InputError(f"kind = '{kind}' takes no {name}; leave out that argument")
    for name, keys in SOURCE_KEYS.items():
        was_object = name in str(request.result.get(STAND_INS, "")).split()
        has_source = name in given or any((name, key) in request.overridden for key in keys)
        if was_object and not has_source and "result" not in request.groups.get(name, {}):
            raise InputError(
                f"{request.name} was made with {name}= from Python, which its namelist does not hold; "
                f"pass {name}= to gustfront.run again, or name a file with --set {name}.{keys[0]}=..."
            )


def load_settings(source: Source, overrides: Overrides = (), *, stand_ins: Collection[str] = ()) -> ExperimentSettings:
    """Validate a namelist file, a shipped example's name, or a dictionary of groups.

    ``overrides`` are ``"group.key=value"`` strings in namelist syntax, or a mapping from ``"group.key"`` to
    values. An empty value, or None, returns a key to its default. Paths in a namelist are relative to its
    folder, and all others to the working folder. ``stand_ins`` names the groups whose source the caller has
    as an object.
    """
    request = _read(source)
    if release := release_of(request.groups, stored=bool(request.result)):
        request.groups.setdefault("experiment", {})["defaults"] = release
    _override(request, overrides)
    if request.result:
        _reset_dependent_defaults(request)
    kind = _kind(request)
    schemas = group_schemas(KINDS[kind])
    for name in request.groups:
        if name not in schemas:
            if name == "cluster" and "ensemble" in request.groups:
                request.refuse(name, "", "is not for an ensemble; put scheduler and workers in &ensemble")
            request.refuse(name, "", f"is not used by kind = '{kind}', which takes &{', &'.join(schemas)}")
    varied = _varied(request, schemas) if "ensemble" in request.groups else {}
    if SOUNDING_USED in request.result:
        _take_stored_sounding(request, varied)
    _check_stand_ins(request, stand_ins, kind)
    fields = KINDS[kind].model_fields
    wanted = [name for name in schemas if name in request.groups or fields[name].is_required()]
    try:
        settings = KINDS[kind].model_validate({name: _validate_group(request, name, schemas) for name in wanted})
    except ValidationError as failure:
        raise InputError(f"{request.name}: {failure.errors()[0]['ctx']['error']}") from None
    if varied:
        _check_members(request, settings, varied)
    try:
        return with_defaults(settings, varied)
    except InputError as error:
        raise InputError(f"{request.name}: {error}") from None


def as_begun(settings: ExperimentSettings, stored: Groups) -> ExperimentSettings:
    """The settings that resume a run of the ``stored`` namelist: by default with its release and its precision."""
    stated = {name: group.model_dump(exclude_unset=True) for name, group in settings.groups().items()}
    stated["experiment"].setdefault("defaults", release_of(stored, stored=True))
    if "squall_line" in stated:
        stated["squall_line"].setdefault("precision", stored.get("squall_line", {}).get("precision"))
    return load_settings(stated)
