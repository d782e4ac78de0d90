"""The entry point of `cholla`. It imports the rest late, so that an early Ctrl-C is caught."""

import gc
import sys

from cholla.cli.signals import interrupted_status, take_sigterm_for_ctrl_c

_ALLOCATIONS_BETWEEN_COLLECTIONS = 100_000
"""With Python's default, a command on a large graph spends much of its time looking for cycles."""


def main() -> None:
    try:
        take_sigterm_for_ctrl_c()
        gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
        from cholla.cli import main as command_line

        command_line.main()
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        sys.exit(interrupted_status())
