# %% [markdown]
# # Bone-marrow transplant: from one row a person to a curve over delta
#
# 137 leukaemia patients (Keil et al., Epidemiology 2014). How would survival change if graft-versus-host disease
# (GvHD) were less likely? Platelet recovery and relapse may affect both GvHD and death, and change over time.

# %%
import matplotlib.pyplot as plt

import gform

people = gform.datasets.bone_marrow()
print(people.tail().to_string())

# %% [markdown]
# Cut follow-up into twelve 60-day intervals. Each `_day` column becomes a status.

# %%
cohort = gform.Cohort.from_events(
    people,
    id="id",
    treatment="gvhd_day",
    event="died",
    end="last_day",
    width=60,
    intervals=12,
    baseline=["age", "male", "cmv", "lymphoblastic"],
    time_varying=["platelets_day", "relapse_day"],
)
print(cohort.summary())

# %% [markdown]
# With `toward=0`, delta multiplies each interval's chance of getting GvHD. A cohort this small calls for few
# parameters, so we use weighted ICE with pooled logistic models. Almost nobody starts in the first interval or after
# the seventh, so the treatment model has a term for each interval.

# %%
result = gform.estimate(
    cohort,
    {"gvhd": gform.MultiplicativeShift([0.25, 0.5, 0.75, 1], toward=0)},
    "wice",
    treatment_model="C(time) + age + cmv + platelets + relapse",
    censoring_model="1",
    outcome_model=gform.Model("gvhd + age + lymphoblastic + platelets + relapse", pool=True),
)
print(result.delta_curve().to_string())
print(result.contrast("gvhd(delta=0.5)", "gvhd(delta=1)").tail(1).to_string())

_, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
result.plot(ax=left)
result.plot("delta", ax=right)
plt.show()

# %% [markdown]
# The band covers all deltas at once. It is wide against the slope: these data cannot tell a modest benefit from a
# modest harm.
