"""The docs' code runs, and their links lead somewhere."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import command

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    text = (ROOT / page).read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def test_the_example_properties_pass(tmp_path):
    for number, code in enumerate(blocks("docs/stress.md", "python")):
        (tmp_path / f"test_example_{number}.py").write_text(code)
    pytest_run = [sys.executable, "-m", "pytest", "-q", "--hypothesis-seed=1"]
    done = subprocess.run(pytest_run, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert "4 passed" in done.stdout, done.stdout


def sides_of(diff):
    lines = diff.splitlines(keepends=True)
    return ("".join(line[1:] for line in lines if line[0] != other) for other in "+-")


@pytest.mark.parametrize(
    ("page", "file", "count"), [("tutorial", "tree", 7), ("claims", "turau", 3)]
)
def test_a_walk_through_goes_as_told(cli, page, file, count):
    text = (ROOT / f"docs/{page}.md").read_text(encoding="utf-8")
    source, commands = Path(f"{file}.py"), 0
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if language == "python":
            source.write_text(block)
        elif language == "diff":
            source.write_text(source.read_text().replace(*sides_of(block)))
        for line, shown in re.findall(r"^\$ cholla (.*)\n((?:[^$].*\n)*)", block, re.MULTILINE):
            done = command(*line.split())
            assert shown in done.stdout, done.stderr
            assert done.returncode == ("violated" in shown)
            commands += 1
    assert commands == count


def test_the_readmes_commands_work(cli):
    lines = [shlex.split(line, comments=True) for line in blocks("README.md", "sh")[1].splitlines()]
    assert [cli(*words[1:]).exit_code for words in lines] == [0, 0, 1, 1, 1, 0, 0]


@pytest.mark.parametrize("page", ["README.md", "docs/sweeps.md", "docs/layered.md"])
def test_the_python_examples_hold_their_assertions(page, tmp_path):
    (code,) = blocks(page, "python")
    assert "assert" in code
    (tmp_path / "example.py").write_text(code)
    subprocess.run([sys.executable, "example.py"], cwd=tmp_path, check=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_tables_are_filled(page):
    text = page.read_text(encoding="utf-8")
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", text)
    assert [target for target in targets if not (page.parent / target).exists()] == []
    assert "-->\n<!-- end -->" not in text


@pytest.mark.parametrize("name", ["AnyFreeColour", "RandomColour", "Token", "Maximum"])
def test_the_examples_of_each_feature_hold(name, cli, few_inputs):
    Path("mine.py").write_text("\n\n".join(blocks("docs/features.md", "python")))
    graph = "path:n=2" if name == "Maximum" else "ring:n=3"
    flags = ("--protocol", f"mine.py:{name}", "--graph", graph)
    assert cli("run", *flags, "--corrupt", 2).exit_code == 0
    assert cli("check", *flags, "--daemon", "central").exit_code == 0
    assert cli("sweep", *flags, "--seeds", 2, "--jobs", 1, "--out", "rows.csv").exit_code == 0


@pytest.mark.parametrize(("page", "codes"), [("check", [1, 0, 0, 1]), ("layered", [0, 0, 0])])
def test_the_commands_on_checking_work(cli, page, codes):
    commands = blocks(f"docs/{page}.md", "sh")[0].splitlines()
    assert [cli(*shlex.split(line, comments=True)[1:]).exit_code for line in commands] == codes
