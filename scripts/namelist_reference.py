"""Print docs/namelist-reference.md, from the schema."""

from pydantic.fields import FieldInfo

from gustfront.settings.kinds import KINDS
from gustfront.settings.namelist import format_value
from gustfront.settings.schema import Group, choices, group_schemas, is_list, is_path
from gustfront.settings.sounding import PROFILE_DEFAULTS


def allowed(field: FieldInfo) -> str:
    if options := choices(field.annotation):
        text = ", ".join(f"`{format_value(option)}`" for option in options)
    elif bounds := [getattr(rule, end) for rule in field.metadata for end in ("ge", "le") if hasattr(rule, end)]:
        text = " to ".join(f"{bound:g}" for bound in bounds)
    else:
        text = "path" if is_path(field.annotation) else ""
    return f"list: {text}".removesuffix(": ") if is_list(field.annotation) else text


def default(group: str, name: str, field: FieldInfo) -> str:
    values = {profile: keys[name] for profile, keys in PROFILE_DEFAULTS.items() if name in keys}
    by_profile = [f"`{format_value(value)}` ({profile})" for profile, value in values.items()]
    if group == "sounding" and by_profile:
        return ", ".join(by_profile)
    if field.is_required():
        return "required"
    return "" if field.default in (None, ()) else f"`{format_value(field.default)}`"


def print_group(group: str, kinds_of: dict[type[Group], list[str]]) -> None:
    """One table for a group. Where kinds take different keys, the fullest schema stands for all."""
    fullest = max(kinds_of, key=lambda schema: (len(schema.model_fields), -len(schema.__mro__)))
    print(f"\n## &{group}\n\n{' '.join(str(fullest.__doc__).split())}\n")
    for schema, kinds in kinds_of.items():
        assert schema.model_fields.keys() <= fullest.model_fields.keys(), f"&{group} has unrelated schemas"
        if schema is not fullest and issubclass(schema, fullest):
            print(f"{schema.__doc__}\n")
        elif schema is not fullest:
            keys = ", ".join(f"`{name}`" for name in schema.model_fields)
            print(f"{', '.join(f'`{kind}`' for kind in kinds)} takes only {keys}.")
            for name, field in schema.model_fields.items():
                if field.description != fullest.model_fields[name].description:
                    print(f"Its `{name}`: {field.description}.")
            print()
    print("| Key | Default | Allowed | Meaning |\n|---|---|---|---|")
    for name, field in fullest.model_fields.items():
        print(f"| `{name}` | {default(group, name, field)} | {allowed(field)} | {field.description} |")


def main() -> None:
    print("# Namelist reference\n")
    print("`make docs` generates this page from the schema. [Namelists](namelists.md) has the syntax.\n")
    print("| `kind` | Groups |\n|---|---|")
    groups: dict[str, dict[type[Group], list[str]]] = {}
    for kind, settings in KINDS.items():
        schemas = group_schemas(settings)
        print(f"| `{kind}` | {', '.join(f'[&{name}](#{name})' for name in schemas)} |")
        for name, schema in schemas.items():
            groups.setdefault(name, {}).setdefault(schema, []).append(kind)
    for group, kinds_of in groups.items():
        print_group(group, kinds_of)


if __name__ == "__main__":
    main()
