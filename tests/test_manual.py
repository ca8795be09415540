"""Every example, and every Python block of the manual and the README, runs."""

import re
import runpy
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
    if "```python" in page.read_text()
]
OUTPUTS = {
    "airfoil": r"auto +drag by NeuralFoil: 0\.00",
    "ask_and_tell": r"\[3\. +0\.41 2\.49\]",
    "choose_model": r"0\.99\d* \+/- \S+  row",
    "constrained_design": r"53\.45 kg",
    "dask_cluster": "16 candidates",
    "diamonds": r"tuned: \$\d{3}\nLoaded again, it prices the first five at \[",
    "mixed_columns": "% model__alpha",
    "nested_cv": r"unseen folds: 0\.4",
    "own_optimizer": r"HillClimber\(\)",
    "tune_pipeline": r"untuned: 0\.97\d+\n.*tuned: +0\.9[89]",
}
SHORTER = {"airfoil": ["--evals", "60"], "diamonds": ["--seconds", "3"]}

pytestmark = pytest.mark.filterwarnings("error::sklearn.exceptions.FitFailedWarning")


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.stem)
def test_example(path, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [path.name, *SHORTER.get(path.stem, [])])
    runpy.run_path(str(path), run_name="__main__")
    assert re.search(OUTPUTS[path.stem], capsys.readouterr().out)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_page(page, tmp_path, monkeypatch):
    """A page's blocks run in order, and share their variables."""
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"^```python\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)
    assert len(blocks) == page.read_text().count("```python")
    exec(compile("\n".join(blocks), page.name, "exec"), {"__name__": "manual"})
