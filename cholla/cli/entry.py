"""The entry point of `cholla`. It imports the rest late, so that an early Ctrl-C is caught."""

import sys


def main() -> None:
    try:
        from cholla.cli import main as command_line

        command_line.main()
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        sys.exit(130)
