import pytest
from click.testing import CliRunner

from lsqn.cli import listing, main


@pytest.mark.parametrize("what", ["solvers", "problems", "sets", "configs", "tables"])
def test_a_list_fits_the_terminal_and_loses_nothing(what, monkeypatch):
    piped = CliRunner().invoke(main, ["list", what]).stdout
    monkeypatch.setattr(listing, "terminal_width", lambda: 80)
    fitted = CliRunner().invoke(main, ["list", what]).stdout
    assert max(map(len, fitted.splitlines())) <= 80 < max(map(len, piped.splitlines()))
    assert sorted(filter(str.isalnum, fitted)) == sorted(filter(str.isalnum, piped))
