"""What the name of a column suggests."""

import re

from .._data.values.columns import loose
from .._data.values.counts import COUNT_NAMES

_UNITS = r"days?|weeks?|wks?|months?|mos?|years?|yrs?"
_PATTERNS = {
    "id": (
        r"(.*_)?(id|pid|seqn|seqno)|id_?(num|no|nr)|pt_?(id|no|nr)"
        r"|(u?subj(ect)?|pat(ient)?|person|participant|record)_?(id|no|nr|number)?"
    ),
    "time": rf"t|t0|(.*_)?(time|interval|period|visit|wave|date|dt|{_UNITS})(_(no|number|index))?|(date|day)_.*",
    "treatment": r"a|(.*_)?(tx|rx|arm)(_.*|time|date)?|(.*_)?(trt|treat|expos|drug|therapy|medication|vaccin).*",
    "event": (
        r"y|delta|((vital|event|death|surv\w*|os|pfs|dfs|fu|final|outcome|exit)_?)?stat(us)?"
        r"|(.*_)?(event|death|died|dead|deceased|outcome|fail(ed|ure)?)(_(ind|flag|observed))?"
    ),
    "event time": r"(.*_)?(death|died|dth|event|failure)(_.*|date|dt|time|days?)?|do_?d|do_?dth",
    "censored": r"c|(.*_)?(cens(or|ored|oring)?|cnsr|lost|ltfu|dropout)",
    "competing": r"d|compet.*",
    "weights": r"(sampl(e|ing)|survey)_?(weights?|wt)",
    "counts": COUNT_NAMES,
    "entry": (
        r"(date_(of_)?)?(start|entry|index|enrol+(ment|ed)?|baseline|accept|random\w*|rand|inclusion)(_?(date|dt))?"
        r"|doe"
    ),
    "start": r"(t|time|date|day)?_?(start|begin|from)(_?(time|date|dt|day))?|t0|time0",
    "stop": r"(t|time|date|day)?_?(stop|end|to)(_?(time|date|dt|day))?|t1|time1",
    "end": (
        rf"((date|time|{_UNITS})_(of_|to_)?)?"
        r"(last|end|exit|futime|follow_?up|fu|surv\w*|os|tte|event|death|censor\w*)(_.*|date?|time)?"
        r"|t|time|stop|stime|aval|dox|duration|days|weeks|months|years"
    ),
    "moment": rf"(.*_)?(t|dt|{_UNITS}|duration)(_.*)?|.*(time|date).*|.*(days|weeks|months)",
    "known at baseline": r".*(age|birth|dob|diag|dx|wait|prior|prev|before|since|hist|base|school|educ|smok).*|pre_.*",
    "happens later": (
        r".*(recur|relaps|progress|reject|respon|remiss|death|died|dead|alive|surviv|cause|censor|outcome|event|adverse"
        r"|complicat|readm|discharg|follow|switch|dropout|ltfu).*"
        r"|(.*_)?(post|final|fu|lost|change|gain|vital)(_.*)?|status|.stat|\D+\d\d_\d\d"
    ),
}
EVENT_WORDS = r"dead|died|death|deceased|event|fail(ed|ure)?"
NO_EVENT_WORDS = r"alive|living|cens(or|ored)?|none|no[ _]event|lost.*|survived"


def suggests(name: str, role: str) -> bool:
    return re.fullmatch(_PATTERNS[role], loose(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name))) is not None


def named(role: str, among: list[str]) -> list[str]:
    return [name for name in among if suggests(name, role)]
