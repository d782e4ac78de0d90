"""A suite's result as JUnit XML, which CI servers read."""

from __future__ import annotations

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from cholla.runtime.errors import printable
from cholla.suites.result import SuiteResult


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
        names = {"classname": printable(case.scenario), "name": printable(case.title)}
        element = SubElement(suite, "testcase", names, time=f"{case.seconds:.3f}")
        if case.outcome != "passed":
            lines = [*(case.why or "").splitlines(), *filter(None, [case.command])]
            tag = "failure" if case.outcome == "failed" else "error"
            report = SubElement(element, tag, type=case.outcome, message=printable(lines[0]))
            report.text = "\n".join(map(printable, lines))
    indent(root)
    return bytes(tostring(root, encoding="utf-8", xml_declaration=True))
