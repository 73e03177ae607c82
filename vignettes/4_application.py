# %% [markdown]
# # The paper's application, on a synthetic cohort
#
# Wen, Marcus and Young ask how STI-free survival would change if more people started HIV pre-exposure prophylaxis
# (PrEP) in a week when it is indicated. Their records are private. **This cohort only imitates their shape; its
# effects are invented.**

# %%
import matplotlib.pyplot as plt
import pandas as pd

import gform

cohort = gform.simulate.cohort("application")
print(cohort)
print(cohort.summary().head())

# %% [markdown]
# About 5% ever start PrEP, so "everyone starts" is out of reach. A delta of 0.85 cuts the chance of *not* starting by
# 15% in each indicated week. With so few events, Bayesian logistic regressions avoid separation; the paper's seven
# learners are the default, and take a few minutes.

# %%
shifts = {"natural": gform.Natural(), "prep": gform.MultiplicativeShift([0.95, 0.85, 0.75], when="indicated")}
treatment = gform.Model("visit + indicated + hiv + hiv_test + year + race", "SL.bayesglm")
outcome = "prep + sti_test + indicated + age"
regressions = {"hazard_model": gform.Model(outcome, pool=True), "outcome_model": outcome}
settings = {
    "tmle": {"treatment_model": treatment, **regressions},
    "wice": {"treatment_model": treatment, **regressions},
    "ice": {**regressions, "bootstrap": 40},  # use 1,000 for a paper
    "ipw": {"treatment_model": treatment, "bootstrap": 40},
}
results = {name: gform.estimate(cohort, shifts, name, horizons=[26], **given) for name, given in settings.items()}
ratios = {
    (name, delta): result.contrast(f"prep(delta={delta})", "natural", "ratio").iloc[0]
    for name, result in results.items()
    for delta in (0.95, 0.85, 0.75)
}
print(pd.DataFrame(ratios).T[["estimate", "ci_low", "ci_high"]].astype(float).round(3))

# %% [markdown]
# The weights spread as delta falls: the few who did start stand in for ever more people.

# %%
print(results["tmle"].diagnostics().query("interval == 25")[["intervention", "effective_n", "weight_max"]])
results["tmle"].plot("weights")
plt.show()
