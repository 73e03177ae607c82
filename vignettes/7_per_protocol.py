# %% [markdown]
# # A per-protocol analysis with a grace period
#
# Does starting a drug within 60 days of a worrying laboratory result save lives, against never taking it? A strategy
# with a grace period cannot be read off anyone's first day, and comparing those who started in time with the rest
# gives them immortal time. The g-formula needs neither cloning nor artificial censoring.
#
# The records are **synthetic**, in the shape of R's `Surv(start, stop, event)`: a row for each stretch between visits.
# The drug lowers the hazard by 40%, and doctors give it to people whose result is high, who are also at greater risk.

# %%
import tempfile

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.special import expit

import gform

random, people, spans = np.random.default_rng(0), 4000, []
ids, age = np.arange(people), random.normal(65, 8, people).round()
high = drug = np.zeros(people, dtype=bool)
for start in range(0, 240, 30):
    high = random.random(len(ids)) < expit(-1.5 + 2.5 * high - 0.7 * drug + 0.03 * (age - 65))
    drug = drug | (random.random(len(ids)) < expit(-3.5 + 2.5 * high - 0.02 * (age - 65)))
    death = random.exponential(30 / np.exp(-3.8 + 1.1 * high + np.log(0.6) * drug + 0.04 * (age - 65)))
    days = np.ceil(np.minimum(np.minimum(death, random.exponential(1500, len(ids))), 30))
    died = death <= days
    span = pd.DataFrame({"id": ids, "start_day": start, "stop_day": start + days})
    spans.append(span.assign(age=age, high=high, drug=drug, died=died))
    ids, age, high, drug = (values[(days == 30) & ~died] for values in (ids, age, high, drug))
records = pd.concat(spans).sort_values(["id", "start_day"], ignore_index=True)
print(records.head(10))

# %% [markdown]
# Cut the records into intervals. A grace period counts intervals, so choose a width that divides it.

# %%
cohort = gform.Cohort.from_spans(
    records,
    id="id",
    start="start_day",
    stop="stop_day",
    treatment="drug",
    event="died",
    baseline=["age"],
    time_varying=["high"],
    width=30,
)
print(cohort.summary())

# %% [markdown]
# The protocol: no drug until the first high result; then start when you would have anyway, but within two intervals.
# Both strategies go inside `Confounded`, for the sensitivity analysis below. A ratio of 1 is the usual estimate.
# The largest takes the risk of the very frailest past 1, where it is cut, with a warning.
# `wice` with logistic regressions takes a second; leave it out for TMLE with the super learner.

# %%
ratios = np.array([1, 1.2, 1.4, 1.6])
strategies = {
    "never": gform.Confounded(gform.Static(0), ratio=(1 / ratios).round(2)),
    "protocol": gform.Confounded(gform.GracePeriod(when="high", length=2), ratio=ratios),
}
result = gform.estimate(cohort, strategies, "wice")
protocol, never = "protocol(ratio=1)", "never(ratio=1)"
print(result.estimands[protocol])
print(result.contrast(protocol, never, of="risk").tail(1).T)
print(result.contrast(protocol, never, "hazard_ratio").tail(1).T)
result.plot()
plt.show()

# %% [markdown]
# The hazard ratio is nearer 1 than the drug's own, because under the protocol many never need the drug, or get it late.
#
# Before believing it, see how many people follow each strategy to the end, and whether the weights did their work.
# Unweighted, those who stay off the drug have fewer high results than those at risk. Weighted, they should not.

# %%
print(result.diagnostics().query("intervention == @protocol")[["elapsed", "at_risk", "followers", "effective_n"]])
print(result.balance().query("intervention == @never and covariate == 'high'"))
result.plot("balance")
plt.show()

# %% [markdown]
# Balance speaks only of what was recorded. Suppose that doctors also gave the drug to fitter people. Those whom the
# protocol makes start would then do worse than the starters whom we saw (a ratio over 1), and those from whom "never"
# withholds it would do better than those who went without (under 1). How strong must that be to explain the benefit?

# %%
print(result.tipping_point("protocol", "never", of="risk"))
result.plot("sensitivity", intervention="protocol", reference="never")
plt.show()

# %% [markdown]
# The report has all of this on one page, with a paragraph for the methods section. Give it a folder of your own.

# %%
with tempfile.TemporaryDirectory() as folder:
    result.write(folder, reference=never)
print(result.methods)
