"""The pytest plugin, which collects each scenario file as one test.

It does nothing until a project's configuration names folders in `cholla_scenarios`. pytest loads it
in every project that has Cholla installed, so it imports the rest of Cholla only when it is needed.

pytest's own walk would miss scenarios, such as those in `dist/` or outside `testpaths`. So they are
found as `cholla test` finds them, and are added to what the session has collected.

A `sometimes` claim is about all the runs of a protocol, so it is a test of its own. It goes with
the last scenario of that protocol, which gives it a name that pytest can be started on.
"""

from __future__ import annotations

import os
from collections.abc import Generator, Iterator
from fnmatch import fnmatch
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from cholla.scenarios.wishes import Held
    from cholla.suites.result import Case
    from cholla.suites.wishes import Wish

_SEEDS_HELP = "With how many seeds each scenario runs."
_NOTICES = "Cholla's notices"
_WISHES: pytest.StashKey[list[Wish]] = pytest.StashKey()
_HELD: pytest.StashKey[dict[str, list[Held]]] = pytest.StashKey()


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addini("cholla_scenarios", "Folders whose scenario files are tests.", type="paths")
    parser.addini("cholla_protocols", "Each file.py:Name that those files may run.", type="args")
    parser.addini("cholla_seeds", _SEEDS_HELP, default="1")


def pytest_load_initial_conftests(early_config: pytest.Config, parser: pytest.Parser) -> None:
    """Take `cholla_seeds` as a number if it is no string. Until pytest 9.2, a key has one type."""
    try:
        early_config.getini("cholla_seeds")
    except (TypeError, pytest.UsageError):
        parser.addini("cholla_seeds", _SEEDS_HELP, type="int")


def _seeds(config: pytest.Config) -> int:
    try:
        seeds = str(config.getini("cholla_seeds")).strip('"')  # An ini file keeps the quotes.
    except TypeError as error:
        raise pytest.UsageError(str(error)) from None
    if not seeds.isdecimal() or not int(seeds):
        raise pytest.UsageError(f"cholla_seeds must be a whole number from 1 on, not {seeds}")
    return int(seeds)


def _folders(config: pytest.Config) -> list[Path]:
    return [Path(os.path.normpath(folder)) for folder in config.getini("cholla_scenarios")]


def pytest_configure(config: pytest.Config) -> None:
    """Refuse a misspelt folder, whose scenarios would otherwise be left out in silence."""
    for folder in _folders(config):
        if not folder.exists():
            raise pytest.UsageError(f"cholla_scenarios: there is no folder {folder}")
    _seeds(config)


def _is_within(path: Path, folder: Path) -> bool:
    """Say whether a path lies in a folder, as both are spelt or once links are followed."""
    real = Path(os.path.realpath(path))
    return path.is_relative_to(folder) or real.is_relative_to(os.path.realpath(folder))


def _is_configured(path: Path, config: pytest.Config) -> bool:
    return any(_is_within(path, folder) for folder in _folders(config))


def pytest_ignore_collect(collection_path: Path, config: pytest.Config) -> bool | None:
    """Keep pytest from stopping at an unreadable folder, which becomes a test that fails."""
    if not _folders(config):
        return None
    is_locked = os.path.isdir(collection_path) and not os.access(collection_path, os.R_OK)
    return True if is_locked and _is_configured(collection_path, config) else None


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> pytest.Collector | None:
    """Collect a scenario that is named on the command line."""
    if not (parent.session.isinitpath(file_path) and _is_configured(file_path, parent.config)):
        return None
    from cholla.suites.discovery import is_scenario_file

    return ScenarioFile.from_parent(parent, path=file_path) if is_scenario_file(file_path) else None


def _searched(config: pytest.Config, named: list[Path]) -> Iterator[Path]:
    """Yield the configured folders, as far as they lie in those that pytest was started on."""
    has_arguments = config.args_source is pytest.Config.ArgsSource.ARGS
    is_whole_project = not has_arguments and config.invocation_params.dir == config.rootpath
    for folder in _folders(config):
        if is_whole_project or any(_is_within(folder, path) for path in named):
            yield folder
        else:
            yield from (path for path in named if _is_within(path, folder))


def _is_ignored(path: Path, config: pytest.Config) -> bool:
    """Say whether `--ignore` or `--ignore-glob` leaves out a file, or a folder above it."""
    places = [str(place) for place in (path, *path.parents)]
    names, globs = (
        [os.path.abspath(each) for each in config.getoption(option) or ()]
        for option in ("ignore", "ignore_glob")
    )
    return any(place in names or any(fnmatch(place, glob) for glob in globs) for place in places)


def _scenario_paths(config: pytest.Config, named: list[Path]) -> Iterator[Path]:
    """Yield the scenarios to test, and each configured folder without any, so that it fails."""
    if not (searched := list(_searched(config, named))):
        return
    from cholla.suites.discovery import files_under, scenarios_in

    yield from map(Path, scenarios_in(map(str, searched)))
    for folder in _folders(config):
        if folder in searched and folder.is_dir() and not any(files_under(str(folder))):
            yield folder


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(
    collector: pytest.Collector,
) -> Generator[None, pytest.CollectReport, pytest.CollectReport]:
    """Add the scenarios to the session's children, which are the paths that it was started on."""
    report = yield
    if isinstance(collector, pytest.Session) and report.passed and _folders(collector.config):
        config, children = collector.config, report.result
        folders = [node.path for node in children if isinstance(node, pytest.Directory)]
        files = {os.path.realpath(node.path) for node in children if not node.path.is_dir()}
        for path in _scenario_paths(config, folders):
            if os.path.realpath(path) not in files and not _is_ignored(path, config):
                # pytest gives no name of its own to a file outside the root folder.
                name = Path(os.path.relpath(path, config.rootpath)).as_posix()
                report.result.append(ScenarioFile.from_parent(collector, path=path, nodeid=name))
    return report


def pytest_terminal_summary(terminalreporter: Any) -> None:
    """Show the notices, of passing tests too. As warnings, `-W error` would make them failures."""
    notices = [
        text
        for reports in terminalreporter.stats.values()
        for report in reports
        if isinstance(report, pytest.TestReport) and report.when == "call"
        for title, text in report.sections
        if _NOTICES in title
    ]
    if notices:
        terminalreporter.section(_NOTICES, yellow=True)
        terminalreporter.line("\n".join(sorted(notices)))


def _protocols(config: pytest.Config) -> list[str]:
    home = config.inipath.parent if config.inipath else config.rootpath
    return [str(home / each) for each in config.getini("cholla_protocols")]


def _wishes(config: pytest.Config) -> list[Wish]:
    if _WISHES not in config.stash:
        from cholla.suites.wishes import wishes_in

        config.stash[_WISHES] = wishes_in(
            _folders(config), _protocols(config), lambda path: _is_ignored(path, config)
        )
    return config.stash[_WISHES]


def _run(path: Path | str, config: pytest.Config) -> list[Case]:
    """Run a scenario with each seed, and keep what has held for the tests of the claims."""
    from cholla.runtime.errors import InputError, printable
    from cholla.suites.api import test

    try:
        result = test(path, seeds=_seeds(config), protocol=_protocols(config), jobs=1)
    except InputError as error:
        raise pytest.fail.Exception(printable(str(error)), pytrace=False) from None
    cases = [case for case in result.cases if not case.claim]
    config.stash.setdefault(_HELD, {})[os.path.realpath(path)] = [c.sometimes for c in cases]
    return cases


class ScenarioFile(pytest.File):
    def collect(self) -> Iterator[pytest.Item]:
        yield ScenarioItem.from_parent(self, name=self.path.stem)
        for wish in _wishes(self.config):
            if os.path.realpath(wish.scenarios[-1]) == os.path.realpath(self.path):
                yield WishItem.from_parent(self, name=f"sometimes_{wish.claim}", wish=wish)


class ScenarioItem(pytest.Item):
    """Other plugins take every item for a test function, so this has the attributes of one."""

    def __init__(self, **keywords: Any) -> None:
        super().__init__(**keywords)
        self.obj = self.runtest
        self.fixturenames: list[str] = []
        self.funcargs: dict[str, object] = {}

    def runtest(self) -> None:
        from cholla.runtime.errors import printable
        from cholla.suites.notices import suite_notices
        from cholla.suites.result import SuiteResult

        result = SuiteResult(tuple(_run(self.path, self.config)))
        # A section of the report also reaches the summary from a worker of pytest-xdist.
        self.add_report_section("call", _NOTICES, "\n".join(map(printable, suite_notices(result))))
        lines = []
        for case in result.cases:
            if case.outcome != "passed":
                lines += [f"{case.outcome}: {case.title}", *(case.why or "").splitlines()]
                lines += filter(None, [case.command])
        if lines:
            pytest.fail("\n".join(map(printable, lines)), pytrace=False)

    def reportinfo(self) -> tuple[Path, int, str]:
        return self.path, 0, f"scenario {self.name}"


class WishItem(ScenarioItem):
    """Passes if a `sometimes` holds in a run of any configured scenario of its protocol.

    It runs those that this process has not, so that no selection, order or worker makes it fail.
    """

    def __init__(self, wish: Wish, **keywords: Any) -> None:
        super().__init__(**keywords)
        self._wish = wish

    def runtest(self) -> None:
        from cholla.runtime.errors import printable
        from cholla.scenarios.wishes import never_held

        (protocol, claim, scenarios), runs = self._wish, []
        known = self.config.stash.setdefault(_HELD, {})
        for path in sorted(scenarios, key=lambda path: os.path.realpath(path) not in known):
            if (real := os.path.realpath(path)) not in known:
                _run(path, self.config)
            if any(held.get(claim) for held in known[real]):
                return
            runs += known[real]
        if why := never_held(protocol, runs).get(claim):
            pytest.fail(printable(f"undecided: {why}"), pytrace=False)
        pytest.skip(f"no scenario has run under a daemon that the claim {claim} is meant for")

    def reportinfo(self) -> tuple[Path, int, str]:
        return self.path, 0, f"claim {self._wish.claim} of {self._wish.protocol}"
