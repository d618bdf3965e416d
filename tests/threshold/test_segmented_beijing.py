import runpy
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

SCRIPT = Path(__file__).parents[2] / "examples" / "beijing.py"
FILE = "beijing_wanshouxigong_2013_2017.csv"


def run(monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", [str(SCRIPT), *map(str, arguments)])
    return runpy.run_path(str(SCRIPT), run_name="__main__")


def test_the_example_compares_the_models_in_every_season(data_dir, monkeypatch, capsys):
    names = run(monkeypatch, data_dir / FILE, "--budget", 0.005)
    lines = capsys.readouterr().out.splitlines()[2:]
    errors = np.array([line[len("season selected") :].split()[:2] for line in lines], float)
    fitted, held_out = errors.T.reshape(2, 4, 4)  # by season and model
    assert np.isfinite(held_out).all()
    linear, two, four, selected = fitted.T
    assert ((four < two) & (two < linear) & (four <= selected) & (selected <= linear)).all()

    winter = names["read"](data_dir / FILE).loc["2015-12":"2016-02"]
    test = np.isin(winter.index.day, range(11, 21))
    x, y = winter[names["REGRESSORS"]].assign(const=1).to_numpy(), winter["PM2.5"].to_numpy()
    resid = y[test] - x[test] @ np.linalg.lstsq(x[~test], y[~test])[0]
    assert held_out[0, 0] == pytest.approx(np.mean(resid**2), abs=0.051)


def test_the_example_derives_its_regressors_and_refuses_a_short_file(tmp_path, monkeypatch, capsys):
    path = tmp_path / "site.csv"
    columns = {
        "hour": [0, 1, 2, 3, 4, 6, 7],
        "PM2.5": [10, 11, 12, 13, 14, 16, 17],
        "wd": ["N", "NE", "ENE", "SW", "SW", "NW", "NW"],
        "WSPM": [1, 2, 3, 4, 0.2, 1, 1],
    }
    constant = dict.fromkeys(["month", "day", "TEMP", "DEWP", "PRES", "RAIN"], 1)
    pd.DataFrame(columns).assign(year=2016, **constant).to_csv(path)
    data = runpy.run_path(str(SCRIPT))["read"](path)
    assert data["lag"].tolist() == [10, 11, 12, 13, 16]  # hour 6 follows a gap
    assert data["IWS"].tolist() == [3, 6, 4, 0.2, 2]
    assert data["SW"].tolist() == [0, 0, 1, 0, 0]
    with pytest.raises(SystemExit):
        run(monkeypatch, path)
    assert "does not cover December 2015" in capsys.readouterr().err
