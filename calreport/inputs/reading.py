"""From a site's files to its tidy tables."""

from pathlib import Path

import pandas as pd
from pyarrow import csv, parquet

from calreport.errors import InputError
from calreport.inputs.tidy import LOG_COLUMNS, Inputs
from calreport.site import Site


def input_files(site: Site) -> tuple[Path, ...]:
    """Return every file that a site names, without reading it."""
    return (*_files(site, "measurements"), *_files(site, "forecasts"))


def read_inputs(site: Site) -> Inputs:
    """Read a site's measurements and forecasts in the plain layout."""
    measured = _read(site, "measurements", "time")[["time", *site.responses]].sort_values("time", ignore_index=True)
    forecasts = _read(site, "forecasts", "issue_time")
    forecasts = forecasts[forecasts["variable"].isin(list(site.variables))].reset_index(drop=True)
    return Inputs(measured, forecasts, pd.DataFrame(columns=LOG_COLUMNS), input_files(site))


def _files(site: Site, kind: str) -> list[Path]:
    files = [site.path.parent / path for source in getattr(site, kind) for path in source.path]
    if absent := [file for file in files if not file.is_file()]:
        raise InputError(f"{site.locate(kind)}: {absent[0]} does not exist. Paths are relative to the site file.")
    return files


def _read(site: Site, kind: str, time: str) -> pd.DataFrame:
    tables = [parquet.read_table(f) if f.suffix == ".parquet" else csv.read_csv(f) for f in _files(site, kind)]
    frame = pd.concat([table.to_pandas() for table in tables], ignore_index=True)
    frame[time] = pd.to_datetime(frame[time], utc=True).dt.tz_localize(None).astype("datetime64[ns]")
    return frame.astype({column: float for column in frame if column not in {time, "variable"}})
