"""The [data] table of a spec: its shape, and the cohort that it describes."""

from collections.abc import Callable, Mapping

import pandas as pd

from superfit import InputError
from superfit.engine import one_of

from .._data.cohort import Cohort
from .._data.values.columns import loose

SHAPES: dict[str, Callable[..., Cohort]] = {
    shape: getattr(Cohort, f"from_{shape}") for shape in ("long", "wide", "events", "spans", "visits")
}


def _lists_columns(given: object) -> bool:
    """Whether it is several columns, or a name with several."""
    items = next(iter(given.values()), None) if isinstance(given, dict) else given
    return isinstance(items, list) and len(items) > 1 and all(isinstance(item, str) for item in items)


def shape_of(data: Mapping[str, object]) -> str:
    """The one that is stated, or else the one that the keys imply."""
    if "shape" in data:
        return one_of(data["shape"], "shape in [data]", SHAPES)
    if "stop" in data or "time" in data:
        return "spans" if "stop" in data else "visits" if "end" in data else "long"
    if "end" in data:
        return "wide" if _lists_columns(data.get("treatment")) else "events"
    listed = isinstance(data.get("treatment"), list | dict) or isinstance(data.get("event"), list)
    return "wide" if listed or _lists_columns(data.get("event")) else "long"


def require_choices_made(data: Mapping[str, object]) -> None:
    for key, value in data.items():
        if value == "":
            raise InputError(f"{key} in [data] is empty. Name its column.")
        if isinstance(value, dict) and (blank := [name for name, code in value.items() if code == ""]):
            raise InputError(f"{key} in [data] has no value for {blank[0]!r}. Fill it in.")


def build_cohort(shape: str, table: pd.DataFrame, keys: Mapping[str, object]) -> Cohort:
    """A draft lists the candidates for a role among the covariates. The one that is then chosen leaves them."""
    keys, notes = dict(keys), []
    for role in ("arm", "treatment", "event", "outcome", "start", "stop", "end"):
        given = keys.get(role)
        name = next(iter(given), None) if isinstance(given, dict) else given
        for group in ("baseline", "time_varying"):
            listed = keys.get(group)
            if isinstance(name, str) and isinstance(listed, list | dict) and loose(name) in map(loose, listed):
                others = [item for item in listed if loose(item) != loose(name)]
                keys[group] = others if isinstance(listed, list) else {item: listed[item] for item in others}
                notes.append(f"{name!r} is the {role}, so it is not used as a covariate, though {group} lists it.")
    cohort = SHAPES[shape](table, **keys)
    cohort.notes += notes
    return cohort
