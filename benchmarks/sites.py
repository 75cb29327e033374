"""Sites for the studies, simulated or real, calibrated without the bootstrap and the tables."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import pandas as pd

from calreport import __version__
from calreport.inputs import Inputs, read_inputs
from calreport.models.calibration import Calibration
from calreport.models.fitting import fit
from calreport.operations.bridge import fit_single
from calreport.operations.gate import with_doubts_marked
from calreport.pairing.pairs import Pairs
from calreport.pairing.periods import TRAINING, Period, periods_of
from calreport.pairing.sample import sample_of
from calreport.run.reference import reference_of, screen_training
from calreport.run.site_data import SiteData
from calreport.site import Site, load_site

NO_REAL_SITES = "The real sites are skipped: set CALREPORT_REFERENCE_DATA to the folder that holds real/."


@dataclass(frozen=True)
class CalibratedSite:
    site: Site
    pairs: Pairs
    periods: list[Period]
    """Those after training."""
    calibration: Calibration

    @classmethod
    def of(cls, site: Site, inputs: Inputs) -> Self:
        data = SiteData.of(site, inputs)
        assert site.training
        periods = periods_of(site, site.training, data.extent)
        training = periods.pop(TRAINING)
        screening = screen_training(data.pairs, training)
        pairs = with_doubts_marked(data.pairs, screening.envelopes)
        minima = {name: variable.minimum for name, variable in site.variables.items()}
        samples = {name: sample_of(pairs, name, training) for name in site.responses}
        variables = {name: found.fitted for name, found in fit(samples, site.model, minima).items()}
        singles = {name: fit_single(samples[name]) for name in variables}
        calibration = Calibration(
            calreport_version=__version__,
            settings=Calibration.settings_of(site),
            variables=variables,
            reference=reference_of(pairs, training, singles, variables, screening),
        )
        return cls(site, pairs, list(periods.values()), calibration)

    @classmethod
    def from_file(cls, path: Path) -> Self:
        site = load_site(path)
        return cls.of(site, read_inputs(site))

    @classmethod
    def from_tables(
        cls, measurements: pd.DataFrame, forecasts: pd.DataFrame, edges: list[pd.Timestamp], **settings: Any
    ) -> Self:
        """`edges` are the first day of training, the first of the period, and the day after its last."""
        training, period = (
            {"start": first.date(), "end": (stop - pd.Timedelta(days=1)).date()}
            for first, stop in (edges[:2], edges[1:])
        )
        sections = {
            "site": {"name": "Trial"},
            "variables": {name: {"minimum": 0} for name in forecasts["variable"].unique()},
            "measurements": "none.csv",
            "forecasts": "none.csv",
            "training": training,
            "periods": {"later": period},
        }
        return cls.of(Site.model_validate(sections | settings), Inputs(measurements, forecasts, pd.DataFrame(), ()))


def real_site_files() -> dict[str, Path]:
    """Return the third-party sites by name; none where they are absent."""
    folder = os.environ.get("CALREPORT_REFERENCE_DATA")
    return {path.parent.name: path for path in sorted(Path(folder).glob("real/*/site.yml"))} if folder else {}
