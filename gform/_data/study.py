"""From a user's table to risk sets: the steps that all shapes share."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from superfit import InputError

from .eligible import Eligibility
from .layout import Layout, Remarks, Status, require_one_role_each
from .rows import Rows
from .shapes.shape import Shape
from .values.counts import expand, read_counts
from .values.people import Records
from .values.status import column_and_codes, decode


@dataclass(frozen=True)
class Study:
    shape: Shape
    layout: Layout
    endings: Mapping[str, Status] = field(default_factory=dict)  # by role; they join the layout once decoded
    eligible: str | None = None
    counts: str | None = None

    def _status_columns(self) -> dict[str, str]:
        """Each column that tells how follow-up ended, with one of its roles."""
        return {
            column_and_codes(role, status)[0] if isinstance(status, Mapping) else status: role
            for role, status in self.endings.items()
        }

    def _check_roles(self, table: pd.DataFrame) -> None:
        plain = [(role, status) for role, status in self.endings.items() if not isinstance(status, Mapping)]
        require_one_role_each(table, plain)
        statuses = [(role, name) for name, role in self._status_columns().items()]
        counts = [] if self.counts is None else [("counts", self.counts)]
        require_one_role_each(table, [*self.layout.uses, *statuses, *self.shape.uses, *counts])

    def read(self, table: pd.DataFrame, remarks: Remarks) -> tuple[Rows, int]:
        """The risk sets, and how many people are not eligible."""
        self._check_roles(table)
        table, endings = decode(table.reset_index(drop=True), self.endings, remarks)
        layout = replace(self.layout, roles=self.layout.roles | endings)
        if self.eligible is None and self.counts is None:
            return self.shape.read(table, layout, remarks), 0
        records = Records.of(table, layout.roles.get("id"))
        everyone = counts = np.ones(len(records.ids), int) if self.counts is None else read_counts(records, self.counts)
        if self.eligible is not None:
            eligibility = Eligibility(self.eligible)
            outcomes = [*self._status_columns(), *self.shape.outcomes]
            outcomes += [layout.roles["outcome"]] if "outcome" in layout.roles else []
            eligibility.check(table, outcomes, self.shape.later, remarks)
            time = self.shape.since_baseline(records, layout)
            counts = everyone * eligibility.people(records, time, layout, everyone, remarks)
        kept, left_out = table[counts[records.person] > 0], int(everyone.sum() - counts.sum())
        if self.counts is None:
            return self.shape.read(kept, layout, remarks), left_out
        remarks.note(f"By the counts in {self.counts!r}, the rows stand for {counts.sum():,} people, numbered from 1.")
        try:
            return self.shape.read(expand(records, counts, layout.roles.get("id")), layout, remarks), left_out
        except InputError:
            self.shape.read(kept, layout, Remarks())  # for an error that names the table's own ids
            raise
