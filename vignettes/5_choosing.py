# %% [markdown]
# # Choosing an intervention and an estimator
#
# In simulated data the truth is known, so we can see what each choice costs.

# %%
import matplotlib.pyplot as plt
import pandas as pd

import gform

cohort = gform.simulate.cohort("study1", 50_000)
right_weights = {"treatment_model": "Lstar + L1 + L2 + lag(A)", "censoring_model": "L1 + L2"}
right_outcomes = {"outcome_model": "A * Lstar * L1 * L2"}

# %% [markdown]
# ## The intervention
#
# The further a strategy is from what people do, the fewer of them inform it. Choose the mildest one that answers
# your question, and read the effective sample size before the estimate.

# %%
halved = gform.MultiplicativeShift(0.5, when="Lstar")
strategies = {
    "natural": gform.Natural(),
    "halve non-uptake if indicated": halved,
    "treat all who are indicated": gform.MultiplicativeShift(0, when="Lstar"),
    "treat everyone": gform.Static(1),
}
result = gform.estimate(cohort, strategies, "wice", **right_weights, **right_outcomes)
last = result.diagnostics().query("interval == 4")[["intervention", "effective_n", "weight_max"]]
print(result.to_frame().query("time == 5")[["intervention", "survival", "se"]].merge(last))

# %% [markdown]
# ## The estimator
#
# Now break one side at a time. `ipw` needs its weights and `ice` its regressions. `wice` and `tmle` need either.

# %%
truth = gform.simulate.true_survival("study1", halved)["survival"].iloc[-1]
scenarios = {
    "all right": (right_weights, right_outcomes),
    "weights wrong": ({"treatment_model": "Lstar", "censoring_model": "1"}, right_outcomes),
    "outcomes wrong": (right_weights, {"outcome_model": "A + Lstar"}),
}


def error(estimator, weights, outcomes):
    models = {"ipw": weights, "ice": outcomes}.get(estimator, weights | outcomes)
    return gform.estimate(cohort, halved, estimator, horizons=[5], **models).to_frame()["survival"][0] - truth


errors = pd.DataFrame(
    {name: {s: error(name, *models) for s, models in scenarios.items()} for name in ("ipw", "ice", "wice", "tmle")}
)
print(errors.round(4))
errors.plot.bar(rot=0, ylabel="Estimate minus truth").axhline(0, color="black", linewidth=0.8)
plt.show()

# %% [markdown]
# With real data no formula is known to be right. That is the case for `tmle` with a super learner, the default.
