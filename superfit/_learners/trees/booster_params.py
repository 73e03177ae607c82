"""A booster's `params`, spelt so that each takes effect. Both libraries drop an alias silently if we set its twin."""

import json
import re
from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from ..._data.design import Design
from ..._errors import InputError, suggest
from ..._typing import Array

Settings = dict[str, object]
_XGBOOST_ALIASES = {
    "learning_rate": "eta",
    "random_state": "seed",
    "n_jobs": "nthread",
    "reg_lambda": "lambda",
    "reg_alpha": "alpha",
    "min_split_loss": "gamma",
}
# LightGBM reads these only from a file, when it predicts, or with rows to validate on.
_LIGHTGBM_UNREAD = re.compile(
    r"categorical_feature|(label|weight|group|ignore)_column|header|early_stopping_.*|pred(ict)?_.*|num_iteration_predict"
)


def _plain(value: object) -> object:
    """R sends every number as a float, and a vector as a list or an array."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**31 else value


def _by_main_name(params: object, aliases: Mapping[str, str]) -> Settings:
    if params is None or (isinstance(params, list | tuple) and not params):  # R's empty list has no names
        return {}
    if not isinstance(params, Mapping):
        raise InputError(f"params must be a mapping of settings by name, not {params!r}.")
    spelt: dict[str, str] = {}
    for key in params:
        if (earlier := spelt.setdefault(aliases.get(key, key), key)) != key and params[earlier] != params[key]:
            raise InputError(f"params has both {earlier!r} and {key!r}, which are one setting. Leave one out.")
    return {name: _plain(params[key]) for name, key in spelt.items()}


def xgboost_params(params: object) -> Settings:
    return _by_main_name(params, _XGBOOST_ALIASES)


def _position(design: Design, column: object, setting: str) -> int:
    names = [variable.name for variable in design.variables]
    if column in names:
        return names.index(column)
    if isinstance(column, int) and 0 <= column < len(names):
        return column
    raise InputError(f"{setting} names {column!r}, which is no column. {suggest(column, names)}")


def with_constraints(settings: Settings, design: Design, owner: Array) -> Settings:
    """XGBoost's constraints, given for variables by name or in order, as text for the columns that `owner` lists."""
    settings = dict(settings)
    if not isinstance(signs := settings.get("monotone_constraints", ""), str):
        if isinstance(signs, Mapping):
            by_position = {_position(design, name, "monotone_constraints"): sign for name, sign in signs.items()}
        else:
            by_position = dict(enumerate(np.ravel(signs).tolist()))  # type: ignore[call-overload]
            if len(by_position) > len(design.variables):
                raise InputError(f"monotone_constraints has more values than X has columns ({len(design.variables)}).")
        settings["monotone_constraints"] = f"({','.join(str(_plain(by_position.get(k, 0))) for k in owner.tolist())})"
    if isinstance(sets := settings.get("interaction_constraints"), Sequence) and not isinstance(sets, str):
        lists = [each if isinstance(each, list) else [each] for each in sets]
        positions = [[_position(design, column, "interaction_constraints") for column in each] for each in lists]
        columns = [np.flatnonzero(np.isin(owner, each)).tolist() for each in positions]
        settings["interaction_constraints"] = json.dumps(columns)
    return settings


@cache
def _lightgbm_aliases() -> dict[str, str]:
    from lightgbm.basic import _ConfigAliases

    return {alias: name for name, aliases in _ConfigAliases._get_all_param_aliases().items() for alias in aliases}


def lightgbm_params(params: object) -> Settings:
    aliases = _lightgbm_aliases()
    settings = _by_main_name(params, aliases)
    for name in settings:
        if name not in aliases:
            raise InputError(f"LightGBM has no setting {name!r}. {suggest(name, sorted(set(aliases.values())))}")
        if _LIGHTGBM_UNREAD.fullmatch(name):
            raise InputError(f"LightGBM's {name} has no effect on a fit to a table in memory. Leave it out.")
    bagged = [name for name, value in settings.items() if name.endswith("bagging_fraction") and value != 1]
    if bagged and not settings.get("bagging_freq"):
        raise InputError(f"LightGBM ignores {bagged[0]} (or subsample) without bagging_freq. Add 'bagging_freq': 1.")
    return settings
