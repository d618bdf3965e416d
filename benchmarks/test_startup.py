"""A fresh process that imports the package and fits two models."""

import subprocess
import sys

OURS = """
import fastregime as fr
macro = fr.datasets.load_macro()
fr.ThresholdRegression(macro.tbilrate, macro.infl, z=macro[["unemp", "realint"]]).fit()
fr.MarkovRegression(macro.tbilrate, 2).fit()
"""


def run(code):
    return subprocess.run([sys.executable, "-c", code], check=True).returncode


def test_startup(race):
    race("fresh process: import, a threshold fit and a Markov fit", lambda: run(OURS), budget=3)
    race.rival(
        "import statsmodels.api",
        lambda _: run("import statsmodels.api"),
        needs="statsmodels",
        target=1,
        agree=lambda code: code == 0,
        budget=5,
    )
