"""Which files of the last run stay beside those of a new one."""

from collections.abc import Collection, Mapping
from pathlib import PurePosixPath

from calreport.output.manifest import Written

FORMATS = ("html", "pdf")
CALIBRATION = "calibration.json"
FAILED_RUN = "failed-run"
FITTING_TABLES = {f"tables/{name}.csv" for name in ("candidates", "form_sizes", "coefficients", "fits")}


def is_report(name: str) -> bool:
    return "/" not in name and name.endswith(tuple(f".{suffix}" for suffix in FORMATS))


def staying(old: Mapping[str, Written], new: Mapping[str, Written], current: Collection[str]) -> dict[str, Written]:
    """Return those of the `old` files that stay. `current` holds the new run's fingerprints.

    The reports of other periods always stay, but a period never has one format from each run. The Quarto project
    shares its figures between periods, so it keeps other periods' sources only if they come from the same inputs.
    """
    rendered = {PurePosixPath(name).stem for name in new if is_report(name)}
    same_calibration = CALIBRATION in old and old[CALIBRATION].sha256 == new[CALIBRATION].sha256

    def stays(name: str, file: Written) -> bool:
        if is_report(name):
            return file.made_from in current or PurePosixPath(name).stem not in rendered
        if name.startswith("quarto/"):
            return file.made_from in current or not rendered
        return name in FITTING_TABLES and same_calibration

    return {name: file for name, file in old.items() if name not in new and stays(name, file)}
