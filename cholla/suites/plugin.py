"""The pytest plugin, which collects each scenario file as one test.

It does nothing until a project's configuration names folders in `cholla_scenarios`. pytest loads it
in every project that has Cholla installed, so it imports the rest of Cholla only when it is needed.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pytest


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addini("cholla_scenarios", "Folders whose scenario files are tests.", type="paths")
    parser.addini("cholla_protocols", "Each file.py:Name that those files may run.", type="args")
    parser.addini("cholla_seeds", "With how many seeds each scenario runs.", default="1")


def pytest_configure(config: pytest.Config) -> None:
    """Refuse a misspelt folder, whose scenarios would otherwise be left out in silence."""
    for folder in config.getini("cholla_scenarios"):
        if not folder.exists():
            raise pytest.UsageError(f"cholla_scenarios: there is no folder {folder}")


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> pytest.Collector | None:
    folders = parent.config.getini("cholla_scenarios")
    if not any(file_path.is_relative_to(os.path.normpath(folder)) for folder in folders):
        return None
    from cholla.suites.discovery import is_scenario_file

    return ScenarioFile.from_parent(parent, path=file_path) if is_scenario_file(file_path) else None


class ScenarioFile(pytest.File):
    def collect(self) -> Iterator[pytest.Item]:
        yield ScenarioItem.from_parent(self, name=self.path.stem)


class ScenarioItem(pytest.Item):
    @property
    def obj(self) -> object:
        """The test function. pytest-trio's `trio_mode` takes every item to have one."""
        return self.runtest

    def runtest(self) -> None:
        from cholla.runtime.errors import printable
        from cholla.suites.api import test

        config = self.config
        home = config.inipath.parent if config.inipath else config.rootpath
        protocols = [str(home / each) for each in config.getini("cholla_protocols")]
        seeds = str(config.getini("cholla_seeds"))
        count: Any = int(seeds) if seeds.isdecimal() else seeds
        lines = []
        for case in test(self.path, seeds=count, protocol=protocols, jobs=1).cases:
            if case.outcome != "passed":
                lines += [f"{case.outcome}: {case.title}", *(case.why or "").splitlines()]
                lines += filter(None, [case.command])
        if lines:
            pytest.fail("\n".join(map(printable, lines)), pytrace=False)

    def reportinfo(self) -> tuple[Path, int, str]:
        return self.path, 0, f"scenario {self.name}"
