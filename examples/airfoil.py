"""Lower an airfoil's drag with SCA and with the default, and check the result with XFOIL.

Needs skmeta's airfoil and plot extras. The check needs Debian's xfoil, xvfb and xfonts-base.
"""

import argparse
import shutil
import subprocess
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from skmeta import minimize
from skmeta.problems import get_problem

# Graphics stay on, under a virtual screen: with them off, Debian's build crashes.
XFOIL_SCRIPT = "LOAD foil.dat\nPANE\nOPER\nVISC 1e6\nITER 200\nPACC\npolar\n\nALFA 2\n\nQUIT\n"


def xfoil_drag(coordinates):
    if not (shutil.which("xfoil") and shutil.which("xvfb-run")):
        return "not installed"
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "foil.dat"), coordinates, "%.7f", header="foil", comments="")
        command = ["xvfb-run", "-a", "timeout", "30", "xfoil"]
        subprocess.run(command, input=XFOIL_SCRIPT, cwd=folder, text=True, capture_output=True)
        polar = Path(folder, "polar")
        row = polar.read_text().rpartition("---")[2].split() if polar.exists() else []
    return row[2] if row else "did not converge"


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--evals", type=int, default=3000)
options = parser.parse_args()

problem = get_problem("airfoil")
# A plain section, 17% thick: the x, then the y, of its seven control points.
designs = {
    "start": np.array([1, 0.7, 0.25, 0, 0, 0.25, 0.7, 0, 0.07, 0.12, 0.07, -0.07, -0.08, -0.03])
}
for method in ("sca", "auto"):
    designs[method] = minimize(
        problem,
        problem.bounds,
        method=method,
        x0=designs["start"],
        constraints=problem.constraints,
        max_evals=options.evals,
        random_state=0,
    ).x

figure, ax = plt.subplots(figsize=(8, 2.6), layout="constrained")
for name, x in designs.items():
    checked = xfoil_drag(problem.coordinates(x))
    print(f"{name:6} drag by NeuralFoil: {problem(x):.5f}, by XFOIL: {checked}")
    ax.plot(*problem.coordinates(x).T, label=f"{name}: {problem(x):.4f}")
ax.set(aspect="equal", title="Drag at a Reynolds number of one million, and 2 degrees")
figure.legend(loc="outside lower center", ncols=3)
figure.savefig("airfoil.png", dpi=100)
