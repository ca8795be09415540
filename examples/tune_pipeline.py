"""Tune a pipeline that reads handwritten digits, and compare it with the untuned one."""

from sklearn.datasets import load_digits
from sklearn.decomposition import PCA
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from sklearn.svm import SVC

from skmeta import Integer, MetaheuristicSearchCV, Real

X, y = load_digits(return_X_y=True)
X_train, X_test, y_train, y_test = train_test_split(X, y, test_size=0.5, stratify=y, random_state=0)

pipeline = make_pipeline(StandardScaler(), PCA(random_state=0), SVC())
space = {
    "standardscaler": [StandardScaler(), MinMaxScaler()],
    "pca__n_components": Integer(5, 60),
    "svc__C": Real(1e-2, 1e3, log=True),
    "svc__gamma": Real(1e-4, 1.0, log=True),
    "svc__kernel": ["rbf", "poly"],
}
search = MetaheuristicSearchCV(pipeline, space, n_iter=50, random_state=0).fit(X_train, y_train)

print("Best parameters:", search.best_params_)
print(f"Held-out accuracy, untuned: {pipeline.fit(X_train, y_train).score(X_test, y_test):.4f}")
print(f"Held-out accuracy, tuned:   {search.score(X_test, y_test):.4f}")
