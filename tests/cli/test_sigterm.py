"""SIGTERM keeps finished work, as Ctrl-C does."""

import signal
import subprocess
import sys
from xml.etree import ElementTree

import pytest

TERMINATING = """
import os, signal, cholla

class Own(cholla.shipped("bfs")):
    def rule(self, view):
        if view.N > 3:
            for _ in range(2):
                os.kill(os.getpid(), signal.SIGTERM)
        return super().rule(view)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGTERM to catch")
@pytest.mark.parametrize(
    "ctrl_c", [signal.SIG_IGN, pytest.param(signal.SIG_DFL, marks=pytest.mark.slow)]
)
def test_a_terminated_suite_writes_its_report(tmp_path, ctrl_c):
    (tmp_path / "own.py").write_text(TERMINATING)
    for n in (3, 4):
        scenario = f'format = 1\nprotocol = "own.py:Own"\ngraph = "path:n={n}"'
        (tmp_path / f"{n}.toml").write_text(scenario)
    flags = ["--protocol", "own.py:Own", "--jobs", "1", "--junit", "reports/out.xml"]
    done = subprocess.run(
        [sys.executable, "-P", "-m", "cholla", "test", ".", *flags],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, ctrl_c),
    )
    assert (done.returncode, done.stderr, "1 passed, 1 not run" in done.stdout) == (143, "", True)
    report = ElementTree.parse(tmp_path / "reports/out.xml").getroot()
    assert (report.get("tests"), report.get("errors")) == ("2", "1")
