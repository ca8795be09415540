"""Choose between three kinds of model, and tune each, in one search."""

from sklearn.datasets import load_breast_cancer
from sklearn.linear_model import RidgeClassifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from skmeta import Integer, MetaheuristicSearchCV, Real

pipeline = Pipeline([("scale", StandardScaler()), ("model", RidgeClassifier())])
branches = [
    {"model": [RidgeClassifier()], "model__alpha": Real(1e-2, 1e3, log=True)},
    {
        "model": [SVC()],
        "model__C": Real(1e-2, 1e3, log=True),
        "model__gamma": Real(1e-4, 1, log=True),
    },
    {"model": [KNeighborsClassifier()], "model__n_neighbors": Integer(1, 50, log=True)},
]
search = MetaheuristicSearchCV(pipeline, branches, scoring="roc_auc", random_state=0)
print(search.fit(*load_breast_cancer(return_X_y=True)).summary())
