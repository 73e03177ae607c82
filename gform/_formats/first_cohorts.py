"""Cohorts of events that superfitr saved in format 1. They hold only their table, and must get the rows they had."""

from dataclasses import replace
from typing import Self

import numpy as np
import pandas as pd

from .._data.cohort import Cohort
from .._data.layout import Layout, free_name
from .._data.rows import Rows
from .._data.shapes.events import Events
from .._data.shapes.long import Long
from .._data.study import Study
from .._data.values.people import pick
from .._log import Log


class _CrudelyCut(Events):
    """All who are last seen inside an interval are censored in it, and statuses are taken at its start."""

    def read(self, table: pd.DataFrame, layout: Layout, log: Log) -> Rows:
        lines, width = self.timelines(table, layout, log), self.spacing.width or 1.0
        last = (lines.end / width).round(9)
        final = np.where(lines.ended, np.maximum(np.ceil(last) - 1, 0), np.floor(last))
        lengths = np.minimum(final + 1, self.spacing.intervals or max(np.ceil(last.max()), 1)).astype(np.int64)
        person = np.repeat(np.arange(len(lengths)), lengths)
        interval = np.arange(len(person)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
        is_final, roles, coding = interval == final[person], dict(lines.layout.roles), lines.layout.coding
        data = {name: pick(values, person) for name, values in lines.fixed.items()}
        for name, track in lines.tracks.items():
            data[name] = pick(track.values, track.at(person, (interval + 5e-10) * width))
        flags = {roles[role]: is_final & ended[person] for role, ended in lines.endings.items()}
        data |= flags
        ours = {"id": lines.ids[person], "time": interval, "censored": is_final & ~lines.ended[person]}
        for role, values in ours.items():
            data[roles.setdefault(role, free_name(role, data))] = values
        coding = replace(coding, positive={name: v for name, v in coding.positive.items() if name not in flags})
        log.warn(
            "This cohort was saved by version 0.1.0, and keeps its rows. They censor everyone last seen inside an "
            "interval, which biases survival downwards. Call cohort_from_events() again to correct that."
        )
        return Long().read(pd.DataFrame(data), replace(lines.layout, roles=roles, coding=coding), log)


class FirstFormatCohort(Cohort):
    @classmethod
    def _read(cls, table: object, study: Study, rules_version: int) -> Self:
        return super()._read(table, replace(study, shape=_CrudelyCut(**vars(study.shape))), rules_version)
