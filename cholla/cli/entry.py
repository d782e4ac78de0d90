"""The entry point of `cholla`. It imports the rest late, so that an early Ctrl-C is caught."""

import sys

from cholla.cli.signals import interrupted_status, take_sigterm_for_ctrl_c


def main() -> None:
    try:
        take_sigterm_for_ctrl_c()
        from cholla.cli import main as command_line

        command_line.main()
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        sys.exit(interrupted_status())
