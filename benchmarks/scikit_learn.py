"""The figures of docs/scikit-learn.md: `python -m benchmarks.scikit_learn`. It needs R with mlbench, for data."""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
from sklearn import datasets
from sklearn.ensemble import RandomForestClassifier, StackingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.model_selection import StratifiedKFold
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from superfit import CVSuperLearner, SuperLearner, SuperLearnerClassifier

from . import live
from .measure import Row, markdown

MEMBERS = [
    ("logistic", make_pipeline(StandardScaler(), LogisticRegression())),
    ("forest", RandomForestClassifier(50, random_state=0)),
    ("neighbours", make_pipeline(StandardScaler(), KNeighborsClassifier())),
]
_FROM_R = {"Glass": "Type", "Vehicle": "Class", "Vowel": "Class", "Satellite": "classes", "Zoo": "type", "DNA": "Class"}
_MOST_ROWS = 2000
SAMPLES = 300


def _data_sets() -> Iterator[tuple[str, pd.DataFrame, pd.Series]]:
    for name in ("iris", "wine", "digits"):
        yield name, *getattr(datasets, f"load_{name}")(return_X_y=True, as_frame=True)
    for name, outcome in _FROM_R.items():
        table = live.data_set(name, "mlbench")
        table = table.sample(min(len(table), _MOST_ROWS), random_state=0)
        y = table.pop(outcome).astype(str)
        yield name, pd.get_dummies(table, drop_first=True, dtype=float), y


def log_losses() -> Iterator[Row]:
    """Both stacks have the same five inner folds, within four outer ones."""
    inner = StratifiedKFold(5, shuffle=True, random_state=0)
    for name, X, y in _data_sets():
        losses = []
        for training, held_out in StratifiedKFold(4, shuffle=True, random_state=0).split(X, y):
            ours = SuperLearnerClassifier(MEMBERS, cv=inner).fit(X.iloc[training], y.iloc[training])
            theirs = StackingClassifier(MEMBERS, cv=inner).fit(X.iloc[training], y.iloc[training])
            new = X.iloc[held_out]
            members = ours.predict_library(new)
            chances = [ours.predict_proba(new), theirs.predict_proba(new), *(members[m] for m in ours.weights_.index)]
            losses.append([log_loss(y.iloc[held_out], each, labels=ours.classes_) for each in chances])
        mean = np.mean(losses, axis=0)
        figures = {"Ours": mean[0], "`StackingClassifier`": mean[1], "Best member": mean[2:].min()}
        yield {"Data": name, "Rows": len(y), "Classes": y.nunique()} | {k: f"{v:.3f}" for k, v in figures.items()}


def coverage() -> Iterator[Row]:
    """How often the 95% interval of a column of noise covers 0, and that of a real one does not."""
    for library in (["SL.glm"], ["SL.glm", "SL.rpart", "SL.knn"]):
        found: dict[str, list[pd.DataFrame]] = {"New rows": [], "Nested": []}
        for seed in range(SAMPLES):
            random = np.random.default_rng(seed)
            X = random.normal(size=(600, 3))
            y = X[:, 0] + np.sin(2 * X[:, 1]) + random.normal(size=600)
            fit = SuperLearner(library, cv=3).fit(X[:300], y[:300])
            found["New rows"].append(fit.importance(X[300:], y[300:], random_state=seed))
            nested = CVSuperLearner(library, cv=5, inner_cv=2, random_state=seed)
            found["Nested"].append(nested.importance(X[:300], y[:300]))
        for way, tables in found.items():
            covers = np.mean([(table.ci_low <= 0) & (table.ci_high >= 0) for table in tables], axis=0)
            shares = {"Noise: covers 0": f"{covers[2]:.1%}", "Signal: excludes 0": f"{1 - covers[0]:.1%}"}
            yield {"Library": ", ".join(f"`{name}`" for name in library), "Rows": way} | shares


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for rows in (log_losses, coverage):
        print(markdown(pd.DataFrame(rows())), end="\n\n", flush=True)
