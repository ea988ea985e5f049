"""A copy of the book that the release wrote still opens, runs and builds.

Only its notebooks that name private modules are run here. The contributor page says how to build
all of it.
"""

import json
import re
import tomllib

import explorers
from epibook import Claims, check_answer, ledger
from small_book import python

IMPORT = re.compile(r"^ *((?:from|import) epibook[^\n(]*(?:\([^)]*\))?)", re.M)
PAGES = ["chapters/appendix/reference.md", "chapters/staged/model.md", "chapters/ledger/ledger.md"]


def succeed(*arguments, cwd):
    result = python(*arguments, cwd=cwd)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def test_everything_that_it_imports_is_there(old_copy):
    sources = [*old_copy.rglob("*.md"), *old_copy.rglob("*.py")]
    lines = {line for path in sources for line in IMPORT.findall(path.read_text(encoding="utf-8"))}
    assert {"from epibook import _ledger", "from epibook.cli import main"} <= lines
    succeed("-c", "\n".join(sorted(lines)), cwd=old_copy)


def test_its_ledger_is_its_own_and_has_no_headline_or_cause(old_copy, monkeypatch):
    monkeypatch.chdir(old_copy)
    claims = ledger()
    verdicts = {"reproduced": 68, "replicated": 40, "differs": 103, "uncheckable": 35}
    assert claims.verdict.value_counts().to_dict() == verdicts
    assert not claims.headline.any() and claims.cause.isna().all()
    assert sum(len(Claims(paper)) for paper in set(claims.paper)) == 246
    assert len(Claims(old_copy / "chapters/teaching/template.toml")) == 5
    assert len(json.loads(succeed("-m", "epibook", "ledger", "--json", cwd=old_copy))) == 246


def test_its_exercise_keys_accept_their_answers(old_copy, monkeypatch, capsys):
    monkeypatch.chdir(old_copy)
    keys = {}
    for path in old_copy.glob("data/exercises/*.toml"):
        keys |= tomllib.loads(path.read_text(encoding="utf-8"))
    assert len(keys) == 26
    for label, key in keys.items():
        check_answer(label, key["answer"])
        assert capsys.readouterr().out == f"{label}: correct.\n"


def test_its_pages_run_and_build_with_the_commands_that_it_names(old_copy, tmp_path):
    succeed("-m", "epibook._book", "refresh", *PAGES, cwd=old_copy)
    succeed("-m", "epibook._book", "preview", tmp_path, *PAGES, cwd=old_copy)
    page = (tmp_path / "chapters/ledger/ledger.html").read_text(encoding="utf-8")
    assert page.count('data-verdict="') == 246
    assert "pdf" in succeed("-m", "epibook._book", "pdf", "--help", cwd=old_copy)


def test_the_book_keeps_its_claims_on_their_pages(old_copy, monkeypatch):
    monkeypatch.chdir(explorers.ROOT)
    today = set(ledger().page)
    monkeypatch.chdir(old_copy)
    assert set(ledger().page) <= today


def test_the_book_keeps_the_buttons_and_sliders_that_links_name(release):
    def settings(root):
        found = set()
        for page, _, _, numbers in explorers.stored(root):
            for address in (key for key in numbers if key.startswith("?")):
                for part in address[1:].split("&"):
                    name = part.split("=")[0]
                    found.add((page, name if "." in name else part))
        return found

    assert len(settings(release)) > 20
    assert settings(release) <= settings(explorers.ROOT)
