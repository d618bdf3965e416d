"""The models of the reference files ms_*.csv, for fastregime or for statsmodels."""

import numpy as np
import pandas as pd

NAMES = (
    "FedFundsConst",
    "FedFundsConstL1",
    "FedFundsConstL1Exog",
    "FedFundsConstL1Exog3",
    "AreturnsConstL1Variance",
    "MumpspcNoconstL1Variance",
    "HamiltonAR4",
    "HamiltonAR2Switch",
    "HamiltonAR1Switch",
    "HamiltonAR1SwitchTVTP",
    "Filardo",
)


def read(data_dir, stem):
    return pd.read_csv(data_dir / f"ms_{stem}.csv")


def published(data_dir, name):
    """Stata's or EViews' log-likelihood and count of rows, and the table of parameters."""
    table = read(data_dir, "reference_values").query("model == @name").set_index("quantity")
    return table.value["loglik"], table.value["nobs"], table.iloc[2:]


def build(library, data_dir, name):
    """The model, from a namespace that has MarkovRegression and MarkovAutoregression."""
    if name.startswith("FedFunds"):
        data = read(data_dir, "fedfunds")
        y = data.fedfunds.to_numpy()
        if "Exog" in name:
            x = np.column_stack([y[3:-1], data.ogap[4:], data.inf[4:]])
            return library.MarkovRegression(y[4:], 3 if name.endswith("3") else 2, exog=x)
        if "L1" in name:
            return library.MarkovRegression(y[1:], 2, exog=y[:-1])
        return library.MarkovRegression(y, 2)
    if name.endswith("Variance"):
        stem, trend = ("mumps", "n") if "Mumps" in name else ("areturns", "c")
        y = read(data_dir, stem).iloc[:, 1].to_numpy()
        return library.MarkovRegression(y[1:], 2, trend, y[:-1], switching_variance=True)
    if name == "Filardo":
        data = read(data_dir, "filardo")
        y, z = data.dlip.to_numpy()[1:], data.dmdlleading.to_numpy()[:-1]
    else:
        data = read(data_dir, "hamilton_gnp")
        y, z = data.rgnp_growth.to_numpy(), data.rec.to_numpy()
    z = np.column_stack([np.ones(len(z)), z]) if name.endswith(("TVTP", "Filardo")) else None
    order = 4 if name == "Filardo" else int(name[len("HamiltonAR")])
    return library.MarkovAutoregression(y, 2, order, exog_tvtp=z, switching_ar="Switch" in name)
