# %% [markdown]
# # NHEFS, beside the textbook
#
# Hernán and Robins (*Causal Inference: What If*) ask what quitting smoking does to weight and to survival. By IP
# weighting they find a gain of 3.44 kg, and ten-year survival of 80.7% against 80.5%.

# %%
import matplotlib.pyplot as plt
import pandas as pd

import gform

data = gform.datasets.nhefs()
confounders = ["sex", "race", "age", "education", "smokeintensity", "smokeyrs", "exercise", "active", "wt71"]
roles = {"treatment": "qsmk", "baseline": confounders, "factors": ["education", "exercise", "active"]}
textbook = " + ".join(confounders + [f"I({name}^2)" for name in ("age", "smokeintensity", "smokeyrs", "wt71")])
strategies = {"quit": gform.Static(1), "smoke": gform.Static(0)}

# %% [markdown]
# A point treatment is a cohort with one interval. As in the book, we keep the 1,566 people whose weight was measured.

# %%
weighed = gform.Cohort.from_long(data.dropna(subset="wt82_71"), outcome="wt82_71", **roles)
learned = gform.Model(learner=["SL.glm", "SL.gam", "SL.earth"])
results = {
    "ipw, the book's model": gform.estimate(weighed, strategies, "ipw", treatment_model=textbook, bootstrap=200),
    "tmle, super learner": gform.estimate(weighed, strategies, treatment_model=learned, outcome_model=learned),
}
print(pd.concat({name: r.contrast("quit", "smoke") for name, r in results.items()})[["estimate", "ci_low", "ci_high"]])

# %% [markdown]
# For survival, give each person a row a year. Treatment is decided once, so the intervention acts `at=0`.

# %%
years = data.loc[data.index.repeat((data["months"] + 11) // 12)]
years = years.assign(year=years.groupby("id").cumcount())
years["died"] = years["death"] * (12 * years["year"] + 12 >= years["months"])
followed = gform.Cohort.from_long(years, id="id", time="year", event="died", **roles)
at_baseline = {"quit": gform.Static(1, at=0), "smoke": gform.Static(0, at=0)}
survival = gform.estimate(followed, at_baseline, "ipw", treatment_model={0: textbook}, bootstrap=200)
print(survival.to_frame().query("time == 10"))
survival.plot().set_xlabel("Years")
plt.show()
