"""A short record of waves and wind, and forecasts of it, to be laid out in different ways."""

import numpy as np
import pandas as pd

DAYS, HORIZONS = 100, (0, 24, 48)


def measured():
    times = pd.date_range("2023-01-01", periods=(DAYS + 2) * 24, freq="h", name="time")
    noise = np.random.default_rng(0).normal(size=(2, len(times) + 23))
    hs, wind = (np.exp(0.3 * np.convolve(row, np.ones(24) / 24**0.5, "valid")) for row in noise)
    return pd.DataFrame({"hs": (2 * hs).round(2), "wind": (8 * wind).round(2)}, times)


def forecast():
    """Return the plain layout, with one run a day."""
    truth, random = measured().stack(), np.random.default_rng(1)
    keys = [pd.date_range("2023-01-01", periods=DAYS), HORIZONS, ["hs", "wind"]]
    table = pd.MultiIndex.from_product(keys, names=["issue_time", "horizon", "variable"]).to_frame(index=False)
    actual = truth.loc[list(zip(valid_times(table), table["variable"], strict=True))].to_numpy()
    names = ["deterministic", "control", "member_01", "member_02", "member_03"]
    return table.assign(**{name: (actual * random.normal(1, 0.08, len(table))).round(2) for name in names})


def valid_times(table):
    return table["issue_time"] + pd.to_timedelta(table["horizon"], "h")
