"""What the report of a run says."""

from pathlib import Path


def test_run_reports_the_verdict_the_seed_and_the_faults(cli):
    done = cli("run", "tour", "--seed", 11)
    assert done.exit_code == 0
    for text in ("stabilized", "seed 11", "fault 2", "recovered in"):
        assert text in done.stdout


def test_a_violation_is_status_1_in_plain_words(cli):
    done = cli("run", "printed-witness")
    assert done.exit_code == 1
    assert "it has 3 vertices, and a maximum mutual-visibility set has 4" in done.stdout


def test_names_cannot_steer_the_terminal(cli):
    Path("s.toml").write_text('format = 1\ngraph = [["[bold]x", "\\u001b[2Jy"]]')
    shown = cli("run", "s.toml").stdout
    assert "\\x1b[2Jy, [bold]x" in shown
