"""`render` of 1, 4 and 20 copies of the example site, and of the 20 again when nothing has changed.

python -m benchmarks.fleet
"""

import shutil
import tempfile
from pathlib import Path

import calreport
from benchmarks.process import cost_of


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        example = calreport.example(folder)
        sites = [shutil.copy(example, example.with_name(f"site-{number:02d}.yml")) for number in range(20)]
        options = ["--engine", "builtin", "--period", "winter-2023", "--output"]
        for count in (1, 4, 20):
            print(
                f"{count} sites: {cost_of('render', *sites[:count], *options, Path(folder, f'out-{count}'))}",
                flush=True,
            )
        print(f"20 sites, unchanged: {cost_of('render', *sites, *options, Path(folder, 'out-20'))}")


if __name__ == "__main__":
    main()
