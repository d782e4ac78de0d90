"""Where the `cholla` command begins. It imports the rest only once Ctrl-C can be answered."""

import sys


def main() -> None:
    try:
        from cholla.cli import main as command_line

        command_line.main()
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        sys.exit(130)
