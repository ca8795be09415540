"""Tune preprocessing and model together, on a table of numbers and categories. Needs pandas."""

from sklearn.compose import ColumnTransformer
from sklearn.datasets import load_diabetes
from sklearn.linear_model import ElasticNet
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import OneHotEncoder, SplineTransformer

from skmeta import Integer, MetaheuristicSearchCV, Real, param_importances

X, y = load_diabetes(return_X_y=True, as_frame=True, scaled=False)
X["sex"] = X["sex"].map({1: "first", 2: "second"})  # the data set does not say which is which

columns = ColumnTransformer(
    [
        ("numbers", SplineTransformer(), X.columns.drop("sex")),
        ("categories", OneHotEncoder(), ["sex"]),
    ]
)
pipeline = Pipeline([("columns", columns), ("model", ElasticNet(max_iter=5000, tol=1e-3))])
space = {
    "columns__numbers__n_knots": Integer(2, 8),
    "columns__numbers__degree": [1, 2, 3],
    "columns__categories": [OneHotEncoder(drop="first"), "drop"],
    "model__alpha": Real(1e-3, 10, log=True),
    "model__l1_ratio": Real(0.05, 1),
}
search = MetaheuristicSearchCV(pipeline, space, n_iter=40, random_state=0).fit(X, y)

print(search.summary())
for name, share in param_importances(search).items():
    print(f"{share:4.0%} {name}")
