"""A table that stacks imputed copies of the data, as mice, SAS, SPSS and Stata write it."""

import pandas as pd

from superfit import InputError

from .._data.values.columns import get

_ROW_NUMBERS = ("_mi_id", "_mi", ".id")  # Stata's, ice's and mice's


def numbers_copies(column: pd.Series) -> bool:
    """Whether two or more labels have equally many rows each. The original, 0, may have more."""
    sizes = column[~column.isin([0, "0"])].value_counts()
    sizes = sizes[sizes > 0]  # a factor also counts its unused levels
    return len(sizes) > 1 and sizes.nunique() == 1 and bool(sizes.iloc[0] > 1)


def _gaps(table: pd.DataFrame) -> pd.Series:
    return (table.isna() | table.isin([""])).sum()  # Stata and SAS write missing text as empty text


def _fills_gaps(own: pd.DataFrame, original: pd.DataFrame) -> bool:
    """Judged column by column, since Stata's _mi_miss is empty in every copy but the original."""
    return bool((_gaps(own) < _gaps(original)).any())


def _completed(own: pd.DataFrame, original: pd.DataFrame, column: str) -> pd.DataFrame:
    """In Stata's mlong style a copy holds only the rows that had gaps. The others stand once, in the original."""
    if len(own) >= len(original):
        return own
    number = next((name for name in _ROW_NUMBERS if name in own), None)
    if number is None or not own[number].isin(original[number]).all():
        raise InputError(
            f"The imputed copies have fewer rows than the original, {column} = 0, and no _mi_id tells which they "
            "replace. Export whole copies: in Stata, mi convert flong."
        )
    whole = pd.concat([original[~original[number].isin(own[number])], own])
    return whole.sort_values(number, kind="stable", ignore_index=True)


def imputed_tables(table: pd.DataFrame, column: str) -> list[tuple[object, pd.DataFrame]]:
    """Each copy, with its label. Copy 0 is left out if the others fill its gaps: it is the original."""
    labels = get(table, column, "imputation")
    if labels.isna().any():
        raise InputError(f"The imputation column {column!r} is empty in row {labels.isna().argmax() + 1}. Fill it in.")
    copies = {label: own.reset_index(drop=True) for label, own in table.groupby(labels.to_numpy())}
    notes = list(table.attrs.get("notes", []))
    original = next((label for label in copies if label in (0, "0")), None)
    others = [own for label, own in copies.items() if label != original]
    if original is not None and all(_fills_gaps(own, copies[original]) for own in others):
        before = copies.pop(original)
        copies = {label: _completed(own, before, column) for label, own in copies.items()}
        notes.append(f"The rows with {column} = 0 are the table before imputation, and are not analysed as a copy.")
    if len(copies) < 2 or len({len(own) for own in copies.values()}) > 1:
        raise InputError(f"imputation must number two or more copies of one table, and {column!r} does not. Check it.")
    for own in copies.values():
        own.attrs = table.attrs | {"notes": notes}
    return list(copies.items())
