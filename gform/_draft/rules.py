"""The table of rules: what the words in a column's name suggest, and why a column is no covariate."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd

from .._data.checks.misreadings import tells_the_event
from .._data.time.clock import holds_durations
from .._data.values.columns import codes_of, loose
from .._data.values.counts import COUNT_NAMES
from .._data.values.missing import nearly_all
from . import facts


class Rule(NamedTuple):
    name: str  # what it concludes
    test: str | Callable[[Any, str], object]  # a pattern for a column's whole name, or a test on a `FollowUp`
    reason: str  # {} stands for what the test found


def _word(pattern: str) -> str:
    """Any one word of a name. Digits end a word."""
    return rf".*(?<![a-z])({pattern})(?![a-z]).*"


EVENT_WORDS = r"dead|died|death|deceased|event|fail(ed|ure)?"
NO_EVENT_WORDS = r"alive|living|cens(or|ored)?|none|no[ _]event|lost.*|survived"
_UNITS = r"days?|weeks?|wks?|months?|mos?|years?|yrs?"
_WHEN = rf"(time|date|dt|{_UNITS})?"  # often written without a break, as in futime
_ID = r"(.*_)?(id|pid)|id_?(num|no|nr)|pt_?(id|no|nr)|(u?subj(ect)?|pat(ient)?|person|participant|record|seq)_?"
_ENTRY = r"start|entry|index|enrol+(ment|ed)?|baseline|rand(om(i[sz](ed|ation))?)?|inclusion"
_END = r"last|end|exit|follow_?up|fu|surv(ival)?|os|tte|event|death|censor(ed|ing)?"
_STATUS = r"y|delta|((vital|event|death|surv(ival)?|os|pfs|dfs|fu|final|outcome|exit)_?)?stat(us)?"
_DRUG = r"trt[apn]?|treat(ed|ments?)?|expos(ed|ure)|drugs?|therapy|medications?|vaccin(e|ated|ation)|tx|rx|arm"
_EARLIER = r"prior|prev(ious)?|before|since|hist(ory)?|hx|base(line)?|pre"
_TRAITS = r"age|birth|dob|diag(nosis|nosed)?|dx|wait(ing)?|school(ing)?|educ(ation)?|smok(e|ing)"
_LATER = (
    r"recur(red|rences?|rent)?|relaps(e[ds]?)?|progress(ed|ion)?|respon(se|der|ded)|remission|deaths?|died|dead|alive"
    r"|surviv(al|ed|or)|cause|censor(ed|ing)?|outcomes?|events?|adverse|complications?|readmi(t|tted|ssions?)|post(op)?"
    r"|discharged?|follow(up)?|switch(ed)?|dropout|ltfu|final|fu|lost|change|gain|vital"
)

RULES = (
    Rule("imputation", r"x?_(mi_m|mj)|x?_?imp(utation)?_?(no|num|number)?", "it is named like the number of a copy"),
    Rule("imputation's own", r"x?_(id|mi|mi_id|mi_miss)", "the program that imputed the table added it"),
    Rule("id", rf"{_ID}(id|n|no|nr|number)?", "it is named like an identifier"),
    Rule("time", rf"t0?|(.*_)?(time|interval|period|visit|wave|date|dt|{_UNITS})(_(no|number|index))?|(date|day)_.*",
         "it is named like the time of a row"),
    Rule("treatment", "a|" + _word(rf"({_DRUG})(group|grp|cd|start)?{_WHEN}"), "it is named like a treatment"),
    Rule("event", rf"{_STATUS}|(.*_)?({EVENT_WORDS}|outcome)(_(ind|flag|observed))?", "it is named like an outcome"),
    Rule("event time", rf"(.*_)?(death|died|dth|event|failure){_WHEN}(_.*)?|do_?d(th)?", "it is named after an event"),
    Rule("censored", r"c|(.*_)?(cens(or|ored|oring)?|cnsr|lost|ltfu|dropout)", "it is named like a mark of censoring"),
    Rule("competing", r"d|compet(e|ing)?_?(event|risk)?(_.*)?", "it is named like a competing event"),
    Rule("weights", r"(sampl(e|ing)|survey)_?(weights?|wt)", "it is named like a sampling weight"),
    Rule("counts", COUNT_NAMES, "it is named like a count of people"),
    Rule("entry", rf"((date|age)_(of_|at_)?)?({_ENTRY})(_?(date|dt|age))?|doe", "its name says that follow-up starts"),
    Rule("start", r"(t|time|date|day)?_?(start|begin|from)(_?(time|date|dt|day))?|t0|time0", "its name says start"),
    Rule("stop", r"(t|time|date|day)?_?(stop|end|to)(_?(time|date|dt|day))?|t1|time1", "its name says stop"),
    Rule("end", rf"((date|time|age|{_UNITS})_(of_|to_|at_)?)?({_END}){_WHEN}(_.*)?|t|s?time|stop|aval|dox|duration"
         r"|days|weeks|months|years", "it is named like the end of follow-up"),
    Rule("moment", _word(rf"dt|({_UNITS})(?!\d)|duration|[a-z]*(time|days|weeks|months)|timeto[a-z]*")
         + "|" + _word(rf"({_END}|{_DRUG})?date") + r"|(.*_)?t(_.*)?", "it is named like a time"),
    Rule("birth", _word(rf"(birth|born|dob){_WHEN}"), "it is named like a date of birth"),
    Rule("earlier", _word(_EARLIER), "its name places it before baseline"),
    Rule("known at baseline", _word(rf"({_EARLIER}|{_TRAITS}){_WHEN}"), "it is named like something known at entry"),
    Rule("happens later", _word(rf"({_LATER}){_WHEN}") + "|status", "it is named like something that happens later"),
    # No covariate at all. Of the rules with one name, the first that holds gives the reason.
    Rule("unfit", lambda f, n: facts.is_mostly_dates(f.table[n]), "dates"),
    Rule("unfit", lambda f, n: facts.count_values(f.table[n]) < 2, "it does not vary"),
    Rule("unfit", lambda f, n: suggests(n, "id"), "it is named like an identifier"),
    Rule("unfit", lambda f, n: facts.numbers_the_rows(f.table[n]) and not suggests(n, "known at baseline"),
         "it numbers the rows"),
    Rule("unfit", lambda f, n: re.match(r"_\d+_|_mi_", n), "Stata's imputations; stack them by mi convert flong"),
    Rule("unfit", lambda f, n: facts.is_free_text(f.table[n]), "text with many values"),
    # No baseline covariate, judged on one row a person.
    Rule("later", lambda f, n: facts.is_mostly_dates(f.table[n]), "dates"),
    Rule("later", lambda f, n: f.telling.get(n), "less {!r}, it is the follow-up time"),
    Rule("later", lambda f, n: f.is_later_time(n), "a time during follow-up"),
    Rule("later", lambda f, n: f.tracks_the_end(n), "it rises and falls with the follow-up time"),
    Rule("later", lambda f, n: f.own_time(n), "it goes with the time {!r}, after baseline"),
    Rule("later", lambda f, n: f.goes_with(~facts.is_blank(f.table[n]), 0.6), "it is filled in only with {}"),
    Rule("later", lambda f, n: f.goes_with(facts.as_two_values(f.table[n])), "it says much the same as {}"),
    Rule("later", lambda f, n: f.only_with(n), "it is 1 only with {!r}, after baseline"),
    Rule("later", lambda f, n: f.event is not None and tells_the_event(codes_of(f.table[n]), f.event),
         "it gives away the event"),
    Rule("later", lambda f, n: (suggests(n, "happens later") or suggests(n, "event")) and not suggests(n, "earlier"),
         "by its name, it is learned after baseline"),
    Rule("later", lambda f, n: nearly_all(facts.is_blank(f.table[n]).sum(), len(f.table)), "nearly nobody has it"),
    # No time-varying covariate, judged on all rows.
    Rule("of the row", lambda f, n: f.counts_time(n), "it only counts time"),
    Rule("of the row", lambda f, n: suggests(n, "end") and is_moment(n, f.table[n]), "a time during follow-up"),
    Rule("of the row", lambda f, n: f.goes_with(~facts.is_blank(f.table[n])), "it is filled in only with {}"),
    Rule("of the row", lambda f, n: f.goes_with(facts.as_times(f.table[n])), "it gives away {}"),
    Rule("of the row", lambda f, n: facts.correlation(facts.as_times(f.table[n]), f.end - f.origin) > 0.99,
         "it gives away the span's length"),
)  # fmt: skip
_OF_NAMES = {rule.name: rule for rule in RULES if isinstance(rule.test, str)}


def suggests(name: str, role: str) -> str | None:
    """The reason why a column's name suggests the role, if it does."""
    rule, words = _OF_NAMES.get(role), loose(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name))
    return rule.reason if rule and re.fullmatch(str(rule.test), words) else None


def named(role: str, among: list[str]) -> list[str]:
    return [name for name in among if suggests(name, role)]


def why(conclusion: str, follow_up: object, name: str) -> str | None:
    """The reason of the first rule of that name which holds for a column."""
    for rule in RULES:
        if rule.name == conclusion and callable(rule.test) and (found := rule.test(follow_up, name)):
            return rule.reason.format(found)
    return None


def is_moment(name: str, column: pd.Series) -> bool:
    """Whether it holds dates, or by its name times, and is not a calendar year."""
    if facts.is_mostly_dates(column) or holds_durations(column):
        return True
    if not suggests(name, "moment") and not suggests(name, "end"):
        return False
    times = facts.as_times(column).dropna()
    varied = times.nunique() > 2 or (times.nunique() > 0 and times.max() > 2)
    return varied and not times.between(1880, 2100).all()
