"""Okun's law, with a regime set by last quarter's unemployment change and growth together."""

import numpy as np

import fastregime as fr

macro = fr.datasets.load_macro()
data = macro.assign(du=macro.unemp.diff(), growth=400 * np.log(macro.realgdp).diff())
state = data[["du", "growth"]].shift().add_prefix("last_")

model = fr.ThresholdRegression(data.du, data.growth, z=state, missing="drop")
results = model.fit(cov_type="HC3")
print(results.summary())
