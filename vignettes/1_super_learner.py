# %% [markdown]
# # The super learner, for someone who knows R's
#
# We predict death within ten years among the 1,629 smokers of NHEFS.

# %%
import matplotlib.pyplot as plt
from sklearn.ensemble import HistGradientBoostingClassifier

import gform
from superfit import CVSuperLearner, SuperLearner, create_learner

data = gform.datasets.nhefs()
X = data[["qsmk", "sex", "race", "age", "education", "smokeintensity", "smokeyrs", "wt71"]]
X, y = X.astype({"education": "category"}), data["death"]

# %% [markdown]
# In R: `SuperLearner(Y, X, family = binomial(), SL.library = c("SL.glm", ...))`. The default library has seven
# learners, and the table is R's.

# %%
fit = SuperLearner(family="binomial", n_jobs=-1).fit(X, y)
print(fit)
print(fit.predict_library(X.head(3)).assign(ensemble=fit.predict(X.head(3))).round(3).T)

# %% [markdown]
# Another method needs no refitting (`recombineSL`).

# %%
print(fit.recombine(y, "NNloglik").summary())

# %% [markdown]
# A library can hold screeners, tuning grids (`create.Learner`) and any scikit-learn estimator. To judge the ensemble
# itself, cross-validate it (`CV.SuperLearner`).

# %%
library = [
    "SL.mean",
    ("SL.glm", "All", "screen.corRank"),
    create_learner("SL.gam", tune={"deg.gam": [2, 5]}, detailed_names=True),
    {"boosting": HistGradientBoostingClassifier(max_iter=20, max_depth=2)},
]
nested = CVSuperLearner(library, family="binomial", cv=5, inner_cv=3).fit(X, y)
print(nested.summary())
nested.plot()
plt.show()

# %% [markdown]
# Age carries most of the signal, so every learner but the mean has much the same risk, and so has the ensemble.
