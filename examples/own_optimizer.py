"""Write an optimizer, compare it with two of skmeta's, and tune a model with it."""

from sklearn.datasets import load_iris
from sklearn.svm import SVC

from skmeta import MetaheuristicSearchCV, Real, compare
from skmeta.optimizers import Optimizer
from skmeta.problems import get_problem


class HillClimber(Optimizer):
    """Samples around the best point: more widely after a gain, more narrowly otherwise."""

    def __init__(self, n_children=8):
        self.n_children = n_children

    def setup(self):
        self.step_ = (self.upper_ - self.lower_) / 4

    def propose(self):
        return self.rng_.normal(self.best_x_, self.step_, (self.n_children, self.dim_))

    def update(self, points, values):
        self.step_ *= 1.1 if values.min() <= self.best_value_ else 0.7


problems = [get_problem(name, dim=5).shifted(0) for name in ("sphere", "rastrigin")]
table = compare([HillClimber(), "sca", "auto"], problems, n_runs=5, max_evals=3000, random_state=0)
for row in zip(table["problem"], table["method"], table["median_error"], strict=True):
    print("{:18} {:14} {:.2g}".format(*row))

search = MetaheuristicSearchCV(
    SVC(), {"C": Real(1e-2, 1e2, log=True)}, strategy=HillClimber(), n_iter=15, random_state=0
)
print(search.fit(*load_iris(return_X_y=True)).best_params_)
