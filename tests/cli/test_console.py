"""No command fails on a console that lacks some characters."""

import io
import sys

import pytest

from epibook.cli import main
from small_book import ROOT


@pytest.fixture(params=["ascii", "cp932"])
def run(request, monkeypatch):
    """Runs a command on such a console, and returns its status and all that it printed."""

    def run(*arguments):
        console = io.TextIOWrapper(io.BytesIO(), request.param, write_through=True)
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", console)
            patch.setattr(sys, "stderr", console)
            status = main(list(map(str, arguments)))
        return status, console.buffer.getvalue().decode(request.param)

    return run


def test_the_ledger_has_a_hyphen_for_a_dash(run, monkeypatch):
    monkeypatch.chdir(ROOT)
    status, text = run("ledger")
    assert status == 0
    assert " -  uncheckable" in text and "claims: " in text


def test_a_character_with_no_look_alike_is_escaped(run, tmp_path):
    status, text = run("build", tmp_path / "书")
    assert status == 2
    assert "\\u4e66 does not exist" in text
