"""``&ensemble``: many runs of any kind, on this machine or a Dask cluster, saved as they finish."""

import json
from collections.abc import Sequence
from contextlib import closing
from hashlib import sha256

import numpy as np
import xarray as xr

from gustfront._core.limits import check_disk
from gustfront._io.progress import progress_bar
from gustfront._units.variables import shown_units
from gustfront.errors import InputError, RunError, warn
from gustfront.experiments.ensemble.dispatch import outcomes
from gustfront.experiments.ensemble.member import Outcome, Status
from gustfront.experiments.ensemble.plan import Plan, member_settings
from gustfront.experiments.ensemble.stacking import Stack, texts
from gustfront.experiments.inputs import Inputs
from gustfront.experiments.kinds import kind_named
from gustfront.experiments.running.provenance import check_same_run, provenance
from gustfront.output.journal import Journal, journal_path
from gustfront.output.members import count_alike, finished, quantile_levels, scalar_results
from gustfront.output.sweeps import sweep_table, varied_keys
from gustfront.settings.kinds import ExperimentSettings

_FREE_ON_RESUMING = ("workers", "scheduler", "quantiles", "title")
_KINDS_SHOWN = 3
_MEMBERS_CHECKED = 20


def _header(plan: Plan, inputs: Inputs) -> dict[str, str]:
    files = sha256(json.dumps([plan.soundings, plan.radars]).encode()).hexdigest()
    return {**provenance(plan.settings, inputs), "files": files}


def _resume(journal: Journal, plan: Plan, inputs: Inputs, stack: Stack) -> None:
    """Take over the members that are done. Those that failed get another try."""
    with closing(journal.recover()) as records:
        stored, now = next(records)[0], _header(plan, inputs)
        check_same_run(plan.settings, inputs, stored, journal.path, free=_FREE_ON_RESUMING)
        if stored["files"] != now["files"]:
            raise InputError(f"{journal.path} was made when &ensemble matched other files; restore them, or delete it")
        if stored["source"] != now["source"]:
            warn(f"the members in {journal.path} were run by {stored['source']}, and the rest are by {now['source']}")
        for facts, arrays in records:
            stack.add(Outcome(**facts, arrays=arrays))


def _save(journal: Journal, outcome: Outcome, plan: Plan, inputs: Inputs) -> None:
    if not journal.path.exists():
        check_disk(journal.path, 2 * plan.size * sum(array.nbytes for array in outcome.arrays))
        journal.begin(_header(plan, inputs))
    journal.append({name: value for name, value in vars(outcome).items() if name != "arrays"}, outcome.arrays)


def _run_members(plan: Plan, inputs: Inputs, stack: Stack, journal: Journal | None) -> None:
    members = np.flatnonzero(stack.status != Status.DONE).tolist()
    with (
        progress_bar(plan.size, "members", initial=plan.size - len(members)) as advance_bar,
        closing(outcomes(plan, members, inputs)) as coming,
    ):
        for outcome in coming:
            stack.add(outcome)
            if journal and outcome.status == Status.DONE:
                _save(journal, outcome, plan, inputs)
            advance_bar(1)


def _warn_of(what: str, variable: str, messages: Sequence[str]) -> None:
    """One warning for all the members."""
    if kinds := count_alike(messages):
        more = [f"and {len(kinds) - _KINDS_SHOWN} other kinds"] * (len(kinds) > _KINDS_SHOWN)
        heading = f"{sum(map(bool, messages))} of {len(messages)} members {what}; the variable {variable} has them all"
        warn("\n  ".join([heading, *kinds[:_KINDS_SHOWN], *more]))


def check(settings: ExperimentSettings, inputs: Inputs) -> None:
    """A run outlives a member's bad input, so one good member is enough. Only the first few are tried."""
    plan, errors = Plan(settings), []
    for member in range(min(plan.size, _MEMBERS_CHECKED)):
        try:
            kind_named(settings.experiment.kind).check(member_settings(settings, plan.changes(member)), inputs)
        except InputError as error:
            errors.append(error)
        else:
            break
    if len(errors) == plan.size:
        raise InputError(f"every member would fail; the first: {errors[0]}")
    if errors:
        warn(f"{len(errors)} of the first members would fail; the first: {errors[0]}")


def run(settings: ExperimentSettings, inputs: Inputs) -> xr.Dataset:
    plan = Plan(settings)
    for group, key in (("sounding", "file"), ("sounding", "profile"), ("radar", "files"), ("winds", "file")):
        if (group, key) in plan.lists and getattr(inputs, group) is not None:
            raise InputError(f"&ensemble gives each member its {group}; leave out the argument {group}")
    stack = Stack(plan.size)
    journal = Journal(journal_path(inputs.output)) if inputs.output else None
    if journal and journal.path.exists():
        _resume(journal, plan, inputs, stack)
    try:
        _run_members(plan, inputs, stack, journal)
    except RunError as error:
        if journal and journal.path.exists():
            raise RunError(f"{error}\nThe members so far are in {journal.path}; add --resume to continue") from None
        raise
    if stack.status.all():
        kind = InputError if (stack.status == Status.BAD_INPUT).all() else RunError
        raise kind(f"every member failed; the first: {stack.reasons[0]}")
    _warn_of("failed", "member_reason", [" ".join(reason.splitlines()) for reason in stack.reasons])
    result = stack.dataset()
    _warn_of("have warnings", "member_warnings", result["member_warnings"].values.tolist())
    for name, variable in plan.variables().items():
        is_text = variable.dtype == object
        result[name] = texts(variable.values.tolist(), variable.attrs["long_name"]) if is_text else variable
    result = result.set_coords(varied_keys(result))
    return result.assign_attrs(ensemble_keep=plan.keep, ensemble_quantiles=np.array(plan.group.quantiles))


def summarise(result: xr.Dataset) -> dict[str, str]:
    total, done, levels = result.sizes["member"], finished(result).sizes["member"], quantile_levels(result)
    warned = np.count_nonzero(result["member_warnings"].values != "")
    rows = {
        "members": f"{done} of {total} done, {total - done} failed, {warned} with warnings",
        "kept": result.attrs["ensemble_keep"],
    }
    scalars = scalar_results(result)
    if scalars:
        rows["quantiles"] = "".join(f"{f'{100 * level:g} %':>11}" for level in levels)
    for name, values in scalars.items():
        units, known = shown_units(result[name].attrs.get("units", "1")), values[np.isfinite(values)]
        numbers = "".join(f"{value:11.4g}" for value in np.quantile(known, levels))
        rows[name] = numbers + f"  {units}" * bool(units) + f"  (of {known.size})" * (known.size < done)
    if table := sweep_table(result):
        rows["sweep"] = table
    return rows
