"""What may be amiss in a study's records or its question. A refusal or a warning must then name the cause."""

import datetime

import numpy as np
import pandas as pd
from numpy.random import Generator

from . import claims
from .features import allow_missing, decided_at_reviews, rule_on_pressure, stack_imputations
from .habits import as_ages, counts_in
from .study import Design, Feature, Strategy, Study
from .style import DAYS_IN, pick
from .world import PERIODS


def _one_row_with_arm(design: Design) -> bool:
    return design.shape == "events" and design.world.course == "arm"


def _first_visit_after_baseline(study: Study, rng: Generator) -> None:
    """Severity is measured at every visit, and the day of the first is called day 1."""
    table, name = study.records.table, study.records.roles["time"]
    table["severity"] = (table.severity + (table[name] > 0) * rng.normal(0, 0.2, len(table))).round(2)
    study.records.roles["baseline"].remove("severity")
    study.records.roles["time_varying"].append("severity")
    table[name] = table[name].mask(table[name] == 0, 1)
    if rng.random() < 0.5:
        allow_missing(study, "indicator")


def _two_units(study: Study, rng: Generator) -> None:
    """The end of follow-up is in one unit and the other times in another, as their names say."""
    records, unit = study.records, study.design.style.unit
    other = pick(rng, [each for each in DAYS_IN if each != unit])
    role, stem = ("time", "visit") if study.design.shape == "visits" else ("treatment", "rx")
    names = {"end": f"followup_{unit}", role: f"{stem}_{pick(rng, [other, other[:-1]])}"}
    records.table[records.roles[role]] = records.table[records.roles[role]] * DAYS_IN[unit] / DAYS_IN[other]
    for each, name in names.items():
        records.rename(each, name)


def _open_ends(study: Study, rng: Generator) -> None:
    """Those who were still followed at the end have a far-off date for it."""
    records, followed = study.records, study.records.followed
    name = records.roles["stop" if study.design.shape == "spans" else "end"]
    still_open = (followed.status == 0)[records.person]
    if study.design.shape == "spans":
        still_open &= np.append(np.diff(records.person) != 0, True)
    far = pd.DatetimeIndex(np.array([pick(rng, ["9999-12-31", "2999-12-31", "2099-12-31"])], dtype="datetime64[s]"))
    records.table.loc[still_open, name] = study.design.style.spelt(far)[0]
    if "width" in study.stated:
        study.stated["intervals"] = PERIODS


def _swapped_dates(study: Study, rng: Generator) -> None:
    """Excel has read as month-first those day-first dates that it could, and has left the others as text."""

    def as_excel_has_it(text: str) -> object:
        day, month, year = map(int, text.split("/"))
        return datetime.datetime(year, day, month) if day <= 12 else text

    for role in ("start", "end"):
        dates = study.records.table[study.records.roles[role]]
        study.records.table[dates.name] = pd.Series([as_excel_has_it(text) for text in dates], dtype=object)


def _last_contact_before_death(study: Study, rng: Generator) -> None:
    """The dead have their day of death, and the last day on which they were seen alive."""
    records = study.records
    end, dead = records.table.pop(records.roles["end"]).astype(float), records.followed.status == 1
    name = records.roles["end"] = pick(rng, ["days_to_last_follow_up", "last_contact_day", "last_seen_days"])
    records.table[name] = np.where(dead, np.ceil(end * rng.random(len(end))), end)
    records.add("vital_status", np.where(dead, "Dead", "Alive"))


def _covariate_gives_it_away(study: Study, rng: Generator) -> None:
    records = study.records
    records.add("ttr", study.design.style.elapsed(records.followed.end))
    records.roles["baseline"].append("ttr")


def _people_repeated(study: Study, rng: Generator) -> None:
    """A table of visits, whose id has an unusual name, is taken to have a row a person."""
    records = study.records
    records.table = records.table.rename(columns={records.roles.pop("id"): pick(rng, ["num", "mrn", "case"])})
    records.take(np.repeat(np.arange(len(records.table)), np.ceil(records.followed.end).astype(int)))
    records.table["weight_kg"] = rng.normal(75, 10, len(records.table)).round(1)


def _code_for_missing(study: Study, rng: Generator) -> None:
    records = study.records
    unmeasured = rng.random(len(records.followed.end)) < 0.05
    records.table.loc[unmeasured[records.person], "severity"] = pick(rng, [-99, 999, -999])


def _rule_reads_gaps(study: Study, rng: Generator) -> None:
    study.records.blank("sbp", rng.random(len(study.records.followed.end)) < 0.4)
    allow_missing(study, "indicator")
    rule_on_pressure(study, rng)


def _deadline(study: Study, rng: Generator) -> None:
    last = PERIODS - 1
    spec = {"kind": "GracePeriod", "when": 1, "length": last}
    study.strategies["grace"] = Strategy(spec, lambda now: now.natural | (now.number >= last))


def _code_for_never(study: Study, rng: Generator) -> None:
    table, name = study.records.table, study.records.roles["treatment"]
    table[name] = table[name].fillna(pick(rng, [0, -1, -9, -99]))


def _date_for_never(study: Study, rng: Generator) -> None:
    table, name = study.records.table, study.records.roles["event"]
    never = pd.DatetimeIndex(np.array([pick(rng, ["1900-01-01", "9999-12-31"])], dtype="datetime64[s]"))
    table[name] = table[name].fillna(study.design.style.spelt(never)[0])


def _status_on_every_row(study: Study, rng: Generator) -> None:
    """A table of people was merged in, so that each row says whether its person ever had the event."""
    study.records.add("died", (study.records.followed.status == 1).astype(int))


def _imputations_taken_for_people(study: Study, rng: Generator) -> None:
    stack_imputations(study, rng)
    records = study.records
    records.take(np.flatnonzero(records.table[records.imputation] > 0))
    records.imputation = None


def _ages_without_a_start(study: Study, rng: Generator) -> None:
    as_ages(study, rng)
    del study.records.table[study.records.roles.pop("start")]
    study.stated["width"] = 30  # at the usual width, there would be an interval for each year of life


SLIPS = [
    Feature(
        "first visit on day 1",
        fits=lambda d: d.shape == "visits" and d.world.course == "arm" and counts_in(d, "days"),
        world={"confounding": 0.7},
        apply=_first_visit_after_baseline,
        excludes=("screening visit", "imputations"),
        cause=r"first visit|at or before baseline",
    ),
    Feature(
        "two units",
        fits=lambda d: d.shape in ("events", "visits") and d.world.course == "reviews" and counts_in(d),
        style={"endings": "codes"},
        apply=_two_units,
        excludes=("screening visit", "earlier users", "durations", "ages"),
        cause=r"\b(one|same|two|different) units?\b|units differ",
    ),
    Feature(
        "open ends",
        fits=lambda design: bool(design.style.dates) and decided_at_reviews(design),
        world={"closes": True, "loss": 0.0},
        apply=_open_ends,
        excludes=("selective dropout", "unequal intervals"),
        cause=r"9999|2999|2099|still open",
    ),
    Feature(
        "dates that Excel swapped",
        chance=0.3,  # workbooks are slow to write
        fits=lambda design: _one_row_with_arm(design) and design.style.dates == "%d/%m/%Y",
        style={"file": "xlsx", "endings": "codes"},
        apply=_swapped_dates,
        excludes=("imputations", "prevalent cases", "default intervals"),
        cause=r"swap|day and (the )?month|month.first",
    ),
    Feature(
        "last contact before death",
        fits=lambda design: _one_row_with_arm(design) and counts_in(design, "days"),
        style={"endings": "times"},
        apply=_last_contact_before_death,
        excludes=("competing event", "durations"),
        cause=r"last contact",
    ),
    Feature(
        "covariate gives away the outcome",
        fits=lambda design: design.world.course == "arm",
        world={"effect": -0.7},
        apply=_covariate_gives_it_away,
        cause=r"'ttr'.*gives away",
    ),
    Feature(
        "people repeated",
        fits=_one_row_with_arm,
        apply=_people_repeated,
        excludes=("imputations",),
        cause=r"more than once|repeat|several rows|same pe(rson|ople)",
    ),
    Feature(
        "imputations taken for people",
        chance=0.5,
        fits=lambda design: design.shape in ("events", "wide") and decided_at_reviews(design),
        apply=_imputations_taken_for_people,
        excludes=("imputations",),
        cause=r"more than once|repeat|imput",
    ),
    Feature(
        "code for never",
        fits=lambda design: design.shape == "events" and design.world.course == "reviews" and counts_in(design),
        apply=_code_for_never,
        excludes=("earlier users", "durations", "ages"),
        cause=r"stands for never",
    ),
    Feature(
        "date for never",
        fits=lambda design: design.shape == "events" and bool(design.style.dates),
        style={"endings": "times"},
        apply=_date_for_never,
        excludes=("prevalent cases",),
        cause=r"1900|9999",
    ),
    Feature(
        "status on every row",
        fits=lambda design: design.shape in ("spans", "long") and design.world.marker,
        style={"endings": "flags"},
        apply=_status_on_every_row,
        excludes=("padded panel",),
        cause=r"\bever\b|(every|each|all) (of \w+ )?(rows?|spans?)",
    ),
    Feature(
        "side effect on the same day",
        fits=lambda design: (
            design.shape == "events" and design.world.course == "any time" and design.style.unit == "days"
        ),
        world={"link": "side effect", "delay": 0.0},
        cause=r"at that very time",
    ),
    Feature(
        "ages without a start",
        chance=0.5,
        fits=lambda design: _one_row_with_arm(design) and counts_in(design, "years"),
        style={"endings": "codes"},
        apply=_ages_without_a_start,
        excludes=("ages", "unequal intervals"),
        cause=r"dates or ages",
    ),
    Feature("code for missing", apply=_code_for_missing, excludes=("imputations",), cause=r"'severity'.*99"),
    Feature(
        "rule reads missing values",
        fits=decided_at_reviews,
        world={"effect": -0.7},
        style={"arms": (0, 1)},
        apply=_rule_reads_gaps,
        claims=claims.share_treated,
        excludes=("rule", "missing values", "shift", "grace period"),
        cause=r"(?s)(?=.*sbp)(?=.*(missing|unknown))",
    ),
    Feature(
        "confounding differs by subgroup",
        fits=lambda design: design.world.course == "arm",
        world={"reversed_in_women": True, "confounding": 0.8},
        apply=lambda study, rng: study.options.update(by="sex"),
        claims=claims.subgroups,
        excludes=("subgroups", "trial"),
        cause=r"(?s)(?=.*severity)(?=.*balance)",
    ),
    Feature(
        "nobody starts at the deadline",
        fits=lambda design: design.world.course == "reviews" and design.world.absorbing,
        world={"last_start": PERIODS - 2, "effect": -0.7},
        apply=_deadline,
        excludes=("grace period",),
        cause=rf"(?s)(?=.*'grace')(?=.*interval {PERIODS - 1})(?=.*([Nn]obody|[Pp]ositivity))",
    ),
]
