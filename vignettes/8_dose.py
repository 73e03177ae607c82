# %% [markdown]
# # A dose policy on NHEFS
#
# What would ten-year survival have been, had heavy smokers smoked ten cigarettes a day fewer? A *modified treatment
# policy* moves each person's own dose. It asks less of the data than "everyone smokes ten a day", which would need
# people of every kind at that one dose.

# %%
import matplotlib.pyplot as plt
import pandas as pd

import gform

data = gform.datasets.nhefs().rename(columns={"smokeintensity": "cigarettes"})
cohort = gform.Cohort.from_events(
    data,
    arm="cigarettes",
    end="months",
    event="death",
    baseline=["sex", "race", "age", "education", "smokeyrs", "exercise", "active", "wt71"],
    factors=["education", "exercise", "active"],
    width=60,
)
data.cigarettes.plot.hist(bins=range(82)).set_xlabel("Cigarettes a day")
plt.show()

# %% [markdown]
# People report round numbers, and a policy must move them to doses that others have. Cutting every dose by a fifth
# would send the 585 who said 20 to 16, which six people said. The result warns of that.

# %%
print(*gform.estimate(cohort, gform.ModifiedPolicy("0.8 * cigarettes"), "wice").warnings, sep="\n")

# %% [markdown]
# Taking ten off keeps round numbers round. Those under 20 are left alone, so nobody leaves the observed range.

# %%
strategies = {
    "natural": gform.Natural(),
    "fewer": gform.ModifiedPolicy("ifelse(cigarettes >= 20, cigarettes - 10, cigarettes)"),
}
weights, outcomes = gform.Model(learner=["SL.glm", "SL.earth"]), gform.Model(learner=["SL.glm", "SL.gam"])
results = {
    "wice": gform.estimate(cohort, strategies, "wice"),
    "tmle": gform.estimate(cohort, strategies, treatment_model=weights, outcome_model=outcomes),
}
differences = pd.concat({name: r.contrast("fewer", "natural", of="risk").tail(1) for name, r in results.items()})
print(differences[["elapsed", "estimate", "ci_low", "ci_high"]])

# %% [markdown]
# The weights are ratios of two densities of the dose, under the policy and as observed. `diagnostics()` shows how far
# the mean dose moved, the share moved outside the observed range, and what the weights cost in effective sample size.
# The ratio jumps at the policy's edges, so the default logistic regression adds terms there, and says so.

# %%
shown = ["dose_observed", "dose_intervention", "unsupported", "effective_n", "weight_max"]
print(results["tmle"].diagnostics().query("intervention == 'fewer' and interval == 0")[shown])
print(*results["wice"].notes, sep="\n")
results["tmle"].plot("balance")
plt.show()

# %% [markdown]
# A cap, such as "nobody over 20", piles every heavier dose onto one value. `Threshold` has no density ratio, so it
# takes `ice`, which trusts its outcome models alone.

# %%
capped = gform.estimate(cohort, {"natural": gform.Natural(), "cap": gform.Threshold(at_most=20)}, "ice")
print(capped.contrast("cap", "natural", of="risk").tail(1)[["elapsed", "estimate", "ci_low", "ci_high"]])

# %% [markdown]
# The dose was reported once, after years of smoking, and ill people may already have cut down. So these figures show
# the method; they are not evidence on what cutting down does.
