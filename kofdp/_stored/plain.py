"""Records as dicts of plain values and arrays, and back.

No class is named in the dict: the fields' annotations say what to rebuild. So a record's classes may be moved or
renamed, and may gain fields that have defaults. Any other change needs a new format and a migration.
"""

from dataclasses import fields, is_dataclass
from enum import EnumType
from functools import cache
from types import UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

import pandas as pd


def to_plain(value: Any, hint: Any) -> Any:
    """The plain form of a `value` that is annotated as `hint`."""
    kind: type = type(value)
    if kind in _options(hint):
        if is_dataclass(value):
            return {name: to_plain(getattr(value, name), own) for name, own in _hints(kind).items()}
        if isinstance(kind, EnumType):
            return value.value
        if isinstance(value, pd.DataFrame | pd.MultiIndex):
            return _from_pandas(value)
    return _each(to_plain, value, hint)


def from_plain(value: Any, hint: Any) -> Any:
    """The inverse of `to_plain`."""
    for kind in _options(hint):
        if isinstance(value, dict) and is_dataclass(kind) and isinstance(kind, type):
            hints = _hints(kind)
            return kind(**{name: from_plain(own, hints[name]) for name, own in value.items()})
        if isinstance(value, str) and isinstance(kind, EnumType):
            return kind(value)
        if isinstance(value, dict) and kind in (pd.DataFrame, pd.MultiIndex):
            return _to_pandas(value)
    return _each(from_plain, value, hint)


@cache
def _hints(record: type) -> dict[str, Any]:
    hints = get_type_hints(record)
    return {field.name: hints[field.name] for field in fields(record) if field.init}


def _options(hint: Any) -> tuple[Any, ...]:
    return get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)


def _each(convert: Any, value: Any, hint: Any) -> Any:
    """A dict, list or tuple with its items converted. Anything else is plain already."""
    if type(value) not in (dict, list, tuple):
        return value
    inner = next(filter(None, map(get_args, _options(hint))), (Any,))
    if isinstance(value, dict):
        return {key: convert(item, inner[-1]) for key, item in value.items()}
    if len(inner) != len(value) or ... in inner:
        inner = inner[:1] * len(value)
    return type(value)(map(convert, value, inner))


def _from_pandas(value: Any) -> dict[str, Any]:
    """Pickles of pandas' own objects do not always open in another version of it."""
    if isinstance(value, pd.DataFrame):
        columns = {name: _from_pandas(column) for name, column in value.items()}
        return {"columns": columns, "index": _from_pandas(value.index)}
    if isinstance(value, pd.MultiIndex):
        return {"levels": [_from_pandas(value.get_level_values(k)) for k in range(value.nlevels)]}
    if isinstance(value.dtype, pd.CategoricalDtype):
        own = value.array
        return {"codes": own.codes, "categories": _from_pandas(own.categories), "ordered": own.ordered}
    return {"values": value.to_numpy(), "dtype": str(value.dtype), "name": value.name}


def _to_pandas(value: dict[str, Any]) -> Any:
    if "columns" in value:
        columns = {name: pd.Series(_to_pandas(column)) for name, column in value["columns"].items()}
        return pd.DataFrame(columns).set_axis(_to_pandas(value["index"]))
    if "levels" in value:
        return pd.MultiIndex.from_arrays([_to_pandas(level) for level in value["levels"]])
    if "codes" in value:
        return pd.Categorical.from_codes(value["codes"], _to_pandas(value["categories"]), value["ordered"])
    return pd.Index(value["values"], dtype=value["dtype"], name=value["name"])
