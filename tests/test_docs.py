"""The docs' code runs, and their links lead somewhere."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import cholla

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    text = (ROOT / page).read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def sides_of(diff):
    lines = diff.splitlines(keepends=True)
    return ("".join(line[1:] for line in lines if line[0] != other) for other in "+-")


def is_shown(shown, printed):
    """In what a page shows, `...` stands for any text."""
    pattern = ".*".join(re.escape(part.strip("\n")) for part in shown.split("..."))
    return re.search(pattern, printed, re.DOTALL) is not None


def test_what_a_page_shows_must_be_printed_in_that_order():
    assert is_shown("a ... c\n...\ne\n", "a b c\nd\ne\n")
    assert not is_shown("e\n...\na\n", "a b c\nd\ne\n")


WALKS = {
    "README.md": 7,
    "docs/tutorial.md": 7,
    "docs/claims.md": 3,
    "docs/check.md": 1,
    "docs/guides/faults.md": 4,
    "docs/guides/outages.md": 5,
    "docs/guides/router.md": 8,
    "docs/guides/network.md": 4,
    "docs/guides/stress.md": 5,
    "docs/guides/hypothesis.md": 3,
    "docs/guides/paper.md": 7,
}


@pytest.mark.parametrize("page", WALKS)
def test_a_walk_through_goes_as_told(cli, page):
    """Each block that the text before it puts in a file, or adds to one, is written there."""
    text, source, commands = (ROOT / page).read_text(encoding="utf-8"), None, 0
    for before, language, block in re.findall(r"(.*?)^```(\w+)\n(.*?)^```", text, re.S | re.M):
        if named := re.search(r"(?:Put|Add)\s[\w\s]*?\s(?:in|to)\s`([\w.]+)`", before):
            source = Path(named[1])
            source.write_text((source.read_text() + "\n" if source.exists() else "") + block)
        elif language == "diff":
            source.write_text(source.read_text().replace(*sides_of(block)))
        for line, shown in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", block, re.MULTILINE):
            program, *words = shlex.split(line)
            if program == "cholla":
                done = cli(*words)
                status, printed = done.exit_code, done.stdout
            else:
                module = ["-m", program] if program == "pytest" else []
                done = subprocess.run(
                    [sys.executable, *module, *words], capture_output=True, text=True
                )
                status, printed = done.returncode, done.stdout
            assert is_shown(shown, printed), (line, printed, done.stderr)
            assert status == ("violated" in shown or "failed" in shown), line
            commands += 1
    assert commands == WALKS[page]


def test_make_run_prints_what_the_readme_shows(cli):
    (shown,) = blocks("README.md", "text")
    assert "cholla run mission" in (ROOT / "Makefile").read_text()
    assert is_shown(
        *(
            re.sub(r"\d[\d,]*", "N", re.sub(r"(?<=[a-z])s\b", "", text))
            for text in (shown, cli("run", "mission").stdout)
        )
    )


def test_the_reference_names_all_of_the_public_api():
    named = set(
        re.findall(r"`(?:cholla\.)?(\w+)", (ROOT / "docs/api.md").read_text(encoding="utf-8"))
    )
    assert {*cholla.__all__, *cholla.strategies.__all__} - named <= {"strategies", "__version__"}


@pytest.mark.parametrize("page", ["docs/sweeps.md", "docs/layered.md"])
def test_the_python_examples_hold_their_assertions(page, tmp_path):
    (code,) = blocks(page, "python")
    assert "assert" in code
    (tmp_path / "example.py").write_text(code)
    subprocess.run([sys.executable, "example.py"], cwd=tmp_path, check=True)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_tables_are_filled(page):
    text = page.read_text(encoding="utf-8")
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", text)
    assert [target for target in targets if not (page.parent / target).exists()] == []
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)", text):
        assert anchor in anchors(page.parent / target if target else page), (target, anchor)
    assert "-->\n<!-- end -->" not in text


EXAMPLES = {
    "features": ["AnyFreeColour", "RandomColour", "Pairing", "Token", "Maximum"],
    "building": ["Hierarchical", "Collateral", "RememberingMatching", "OnRegularGraphs"],
}


@pytest.mark.parametrize(("page", "name"), [(p, x) for p, each in EXAMPLES.items() for x in each])
def test_the_examples_of_each_feature_hold(page, name, cli, few_inputs):
    Path("mine.py").write_text("\n\n".join(blocks(f"docs/{page}.md", "python")))
    graph = "path:n=2" if name == "Maximum" else "ring:n=3"
    flags = ("--protocol", f"mine.py:{name}", "--graph", graph)
    assert cli("run", *flags, "--corrupt", 2).exit_code == 0
    assert cli("check", *flags, "--daemon", "central").exit_code == 0
    assert cli("sweep", *flags, "--seeds", 2, "--jobs", 1, "--out", "rows.csv").exit_code == 0


@pytest.mark.parametrize(("page", "codes"), [("check", [1, 0, 0, 1]), ("layered", [0, 0, 0])])
def test_the_commands_on_checking_work(cli, page, codes):
    commands = blocks(f"docs/{page}.md", "sh")[0].splitlines()
    assert [cli(*shlex.split(line, comments=True)[1:]).exit_code for line in commands] == codes
