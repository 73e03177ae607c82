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


BEFORE_FORMAT_3 = CohortRules(strict_records=False)
