from importlinter.cli import lint_imports

from tests.sites import ROOT


def test_imports_follow_the_flow_of_the_data():
    """The contracts are in pyproject.toml."""
    assert lint_imports(config_filename=str(ROOT / "pyproject.toml"), no_cache=True) == 0
