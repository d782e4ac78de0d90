"""What the report of a stress test says."""

from pathlib import Path


def test_a_pass_says_what_it_covered(cli):
    done = cli("stress", "--examples", 30, "--max-vertices", 9)
    assert done.exit_code == 0
    assert all(word in done.stdout for word in ("30 examples", "twin", "async", "landed mid-run"))
    assert not list(Path().iterdir())
