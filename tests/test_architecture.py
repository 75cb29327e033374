import subprocess
import sys

from tests.sites import ROOT

LINT = "from importlinter.cli import lint_imports; raise SystemExit(lint_imports(no_cache=True))"


def test_imports_follow_the_flow_of_the_data():
    """The contracts are in pyproject.toml. The linter turns other loggers off, so it gets a process of its own."""
    assert subprocess.run([sys.executable, "-c", LINT], cwd=ROOT, check=False).returncode == 0
