"""Record real fits once, and then run the real search on a simulated clock, looking each fit up.

To record, `pool` chooses a task's settings (candidates), `fitting` fits and times them, and
`store` saves them. To replay, `lookup` finds the nearest recorded fit, `simulation` gives the
search its clock and workers, `runs` sweeps tasks and budgets, and `report` prints the tables.
A *length* is a number of trees or epochs, and a *level* is a step down the ladder of sizes.
"""
