"""A table that stacks imputed copies of the data, as mice's complete(..., "long") writes."""

import pandas as pd

from superfit import InputError

from .._data.values.columns import get


def imputed_tables(table: pd.DataFrame, column: str) -> list[tuple[object, pd.DataFrame]]:
    """Each copy, with its label. Copy 0 is left out if it has more gaps than the others: it is the original."""
    labels = get(table, column, "imputation")
    if labels.isna().any():
        raise InputError(f"The imputation column {column!r} is empty in row {labels.isna().argmax() + 1}. Fill it in.")
    copies = {label: own.reset_index(drop=True) for label, own in table.groupby(labels.to_numpy())}
    gaps, notes = {label: own.isna().sum().sum() for label, own in copies.items()}, list(table.attrs.get("notes", []))
    original = next((label for label in copies if label in (0, "0")), None)
    if original is not None and all(gaps[original] > count for label, count in gaps.items() if label != original):
        del copies[original]
        notes.append(f"The rows with {column} = 0 are the table before imputation, and are not used.")
    if len(copies) < 2 or len({len(own) for own in copies.values()}) > 1:
        raise InputError(f"imputation must number two or more copies of one table, and {column!r} does not. Check it.")
    for own in copies.values():
        own.attrs = table.attrs | {"notes": notes}
    return list(copies.items())
