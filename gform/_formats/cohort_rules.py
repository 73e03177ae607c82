"""How a table is read into a cohort, where releases differ.

superfitr stores a cohort as its table, and builds it anew for every use. It must then get the rows that it had, so it
is read by the rules of the release that stored it.
"""

from dataclasses import dataclass

COHORT_FORMAT = 3


@dataclass(frozen=True)
class CohortRules:
    """The defaults are today's."""

    # Units are read from abbreviated names too, and `eligible` can pick among a person's rows. Records that are
    # probably misread, such as times in two units, are refused; without this they only get a warning.
    strict_records: bool = True
    # Everyone's covariates are read as early as those of people whose treatment changed, and default intervals are
    # narrow where changes are dense. Without this, the others are read at the interval's start, and a default
    # treatment model goes by an interval's own width, not by that in which the change was made.
    orders_fairly: bool = True
    # A missing covariate stays missing in the cohort, and one that nearly everyone lacks is refused. Without this,
    # missing="indicator" fills it in for rules, subgroups and tables too.
    keeps_missing: bool = True
    # The rows say when in its interval each event came, for mean survival.
    times_events: bool = True


BEFORE_FORMAT_3 = CohortRules(strict_records=False, orders_fairly=False, keeps_missing=False, times_events=False)
