"""A suite's result as JUnit XML, which CI servers read."""

from __future__ import annotations

import os
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from cholla.runtime.errors import InputError, printable
from cholla.runtime.files import PathLike
from cholla.suites.result import SuiteResult


def with_its_folder(report: PathLike) -> str:
    """Make the folder of a report, which a fresh checkout in CI lacks, and return its path."""
    try:
        Path(report).parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder of {report}: {error.strerror}") from None
    return os.fspath(report)


def _class_name(scenario: str) -> str:
    """Return "suite.ring" for suite/ring.toml. To Jenkins, the last part is the class."""
    path = Path(scenario)
    if path.is_relative_to(Path.cwd()):
        path = path.relative_to(Path.cwd())
    if path.suffix.lower() == ".toml":
        path = path.with_suffix("")
    parts = (part for part in path.parts if part not in (path.anchor, os.pardir))
    return ".".join(part.replace(".", "_") for part in parts)


def junit_xml(result: SuiteResult) -> bytes:
    """Return a suite's result as a JUnit XML document.

    An undecided case is an error, not a skip, so that no server shows it as a pass. XML cannot hold
    control characters, so those in names are escaped.
    """
    totals = {
        "name": "cholla",
        "tests": str(len(result.cases)),
        "failures": str(result.failed),
        "errors": str(result.errors + result.undecided),
        "skipped": "0",
        "time": f"{sum(case.seconds for case in result.cases):.3f}",
    }
    suite = SubElement(root := Element("testsuites", totals), "testsuite", totals)
    for case in result.cases:
        names = {"classname": printable(_class_name(case.scenario)), "name": printable(case.title)}
        element = SubElement(suite, "testcase", names, time=f"{case.seconds:.3f}")
        if case.outcome != "passed":
            lines = [*(case.why or "").splitlines(), *filter(None, [case.command])]
            tag = "failure" if case.outcome == "failed" else "error"
            report = SubElement(element, tag, type=case.outcome, message=printable(lines[0]))
            report.text = "\n".join(map(printable, lines))
        if case.notices:
            notices = (f"notice: {printable(notice)}" for notice in case.notices)
            SubElement(element, "system-out").text = "\n".join(notices)
    indent(root)
    return bytes(tostring(root, encoding="utf-8", xml_declaration=True))
