"""Estimate how well a tuned model does on new data. `best_score_` itself is too hopeful."""

import numpy as np
from sklearn.datasets import load_diabetes
from sklearn.kernel_ridge import KernelRidge
from sklearn.model_selection import cross_validate

from skmeta import MetaheuristicSearchCV, Real

space = {"alpha": Real(1e-4, 10, log=True), "gamma": Real(1e-2, 1e2, log=True)}
search = MetaheuristicSearchCV(KernelRidge(kernel="rbf"), space, n_iter=20, cv=3, random_state=0)
outer = cross_validate(search, *load_diabetes(return_X_y=True), cv=4, return_estimator=True)

print(f"Mean best_score_:   {np.mean([fitted.best_score_ for fitted in outer['estimator']]):.3f}")
print(f"R2 on unseen folds: {outer['test_score'].mean():.3f} +- {outer['test_score'].std():.3f}")
