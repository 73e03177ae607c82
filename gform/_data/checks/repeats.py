"""People who appear more than once, as when visits or stacked imputations are read as people."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from superfit.engine import Array

from ..._log import Log
from ..values.columns import loose

_LEAST_KINDS = 20  # the counts of so many kinds of row share a divisor by chance about once in a million
_LEAST_EXPECTED, _MOST_SEEN = 10, 0.1  # groups that chance would leave mixed, and the share of those that may be
_SAMPLE = 1000  # rows
_PERSON = r"u?(p|pt|pat|patient|subj|subject|person|participant)?_?id|(patient|subject|person)(_?(no|nr|num|number))?"
_FIX = (
    "Each counts as another person, which makes the intervals too narrow and can bias the estimates. For visits or "
    "spans, use that shape with the person's id. For stacked imputations, name their column as imputation in a spec. "
    "If the rows are units that belong together, give cluster."
)


def _crossed(parts: Iterable[Array]) -> Array:
    """A code for each combination of codes."""
    first, *others = parts
    for part in others:
        if first.max() + 1 == len(first) and np.bincount(first).all():  # no two rows are alike any more
            break
        first = pd.factorize(first * (part.max() + 1) + part)[0]
    return first


class _Groups:
    """The sets of two or more people who share a key."""

    def __init__(self, key: Array, known: Array) -> None:
        sizes = np.bincount(key[known], minlength=key.max() + 1)
        self.members = np.flatnonzero(known & (sizes[key] > 1))
        self.key, self.share = key[self.members], 1 / sizes[key[self.members]]
        self.count, self.kinds = int((sizes > 1).sum()), len(sizes)

    def agree_on(self, codes: Array) -> bool:
        """Whether hardly any group has two values, though chance would give that to many."""
        if self.count < _LEAST_EXPECTED:
            return False
        codes, one = codes[self.members], np.zeros(self.kinds, dtype=codes.dtype)
        one[self.key] = codes
        mixed = np.count_nonzero(np.bincount(self.key[codes != one[self.key]]))
        expected = self.count * (1 - np.sum((np.bincount(codes, self.share) / self.count) ** 2))
        return bool(expected >= _LEAST_EXPECTED and mixed <= _MOST_SEEN * expected)


@dataclass
class Repeats:
    """`people` has a row for each. The roles are positions of its columns."""

    people: pd.DataFrame
    treatment: list[int]
    statuses: list[int]
    ends: list[int]
    baseline: list[int]
    cluster: list[int]
    has_id: bool

    def _codes(self, position: int) -> Array:
        """0 for a blank, and for all of a column of lists."""
        try:
            return pd.factorize(self.people.iloc[:, position])[0] + 1
        except (TypeError, NotImplementedError):
            return np.zeros(len(self.people), dtype=np.int64)

    def _all_codes(self) -> Iterator[tuple[int, Array]]:
        return ((position, self._codes(position)) for position in range(self.people.shape[1]))

    @cached_property
    def _used(self) -> dict[int, Array]:
        return {position: self._codes(position) for position in (*self.statuses, *self.ends, *self.baseline)}

    @cached_property
    def _treatment(self) -> Array:
        return _crossed(map(self._codes, self.treatment))

    @cached_property
    def _clusters(self) -> int:
        return max((int(self._codes(position).max()) for position in self.cluster), default=0)

    def _is_clustered(self, kinds: int) -> bool:
        """Whether the user's clusters are about as fine as the repeats, and so are meant for them."""
        return 2 * self._clusters >= kinds

    def _copies(self) -> str | None:
        """In m stacked copies, each kind of row occurs a multiple of m times, on all but the imputed columns."""
        kinds = _crossed(self._used[position] for position in (*self.statuses, *self.ends))
        if np.gcd.reduce(np.bincount(kinds)) == 1:
            return None
        for _, codes in self._all_codes():
            if np.gcd.reduce(np.bincount(finer := _crossed([kinds, codes]))) > 1:
                kinds = finer
        counts = np.bincount(kinds)
        copies, distinct = np.gcd.reduce(counts), int(np.count_nonzero(counts))
        if distinct < _LEAST_KINDS or self._is_clustered(distinct):
            return None
        return f"The table seems to hold {copies} copies of the same {len(kinds) // copies:,} people."

    def _are_one_person(self, groups: _Groups, key: list[int]) -> bool:
        """Matched people differ in treatment. Those in one hospital differ in their outcomes and covariates."""
        if not groups.agree_on(self._treatment):
            return False
        if any(groups.agree_on(self._used[k]) for k in (*self.statuses, *self.ends) if k not in key):
            return True
        others = [self._used[position] for position in self.baseline if position not in key]
        return bool(others) and groups.agree_on(_crossed(others))

    def _is_an_id(self, groups: _Groups, position: int) -> bool:
        """A number that starts anew in each centre repeats too, but nothing else repeats with it."""
        if self.has_id or not re.fullmatch(_PERSON, loose(self.people.columns[position])):
            return False
        return any(groups.agree_on(codes) for other, codes in self._all_codes() if other != position)

    def _could_name_people(self, position: int) -> bool:
        """Measurements are passed over, which saves most of the time on a large table."""
        column = self.people.iloc[:_SAMPLE, position]
        return column.dtype.kind != "f" or bool((column.dropna() % 1 == 0).all())

    def _shared(self) -> str | None:
        """The column with most repeats that seems to name people; failing that, the covariates and the end together."""
        found = []
        for position in filter(self._could_name_people, range(self.people.shape[1])):
            codes = self._codes(position)
            if _LEAST_EXPECTED <= codes.max() < len(codes) and not self._is_clustered(codes.max()):
                groups = _Groups(codes, codes > 0)
                if self._is_an_id(groups, position) or self._are_one_person(groups, [position]):
                    found.append((groups.count, groups.kinds, -position, len(groups.members)))
        if found:
            count, _, place, rows = max(found)
            name = self.people.columns[-place]
            return f"People seem to appear more than once: {rows:,} rows have only {count:,} values of {name!r}."
        if key := [*self.baseline, *self.ends]:
            groups = _Groups(_crossed(self._used[position] for position in key), np.ones(len(self.people), bool))
            if not self._is_clustered(groups.kinds) and self._are_one_person(groups, key):
                rows = len(groups.members)
                return f"People seem to appear more than once: {rows:,} rows have another's covariates and end."
        return None

    def doubt(self, log: Log) -> None:
        if problem := self._copies() or self._shared():
            log.warn(f"{problem} {_FIX}")
