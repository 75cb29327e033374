import os
from pathlib import Path

import pytest
from hypothesis import settings

from calreport.run.process_settings import ONE_THREAD, tune_process

os.environ.update(ONE_THREAD)  # the tests run side by side
tune_process()

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
settings.load_profile("seeded")

if os.name == "nt":  # The tests read a command's output as UTF-8, and there a pipe gets the local code page.
    os.environ["PYTHONIOENCODING"] = "utf-8"


@pytest.fixture(scope="session")
def reference_data():
    """The folder that holds real/ and formats/."""
    folder = os.environ.get("CALREPORT_REFERENCE_DATA")
    if not folder or not (Path(folder) / "real").is_dir():
        pytest.skip("third-party data is absent: set CALREPORT_REFERENCE_DATA to the folder with real/ and formats/")
    return Path(folder).resolve()
