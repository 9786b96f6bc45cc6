"""The `armswing` command as a process."""

import os
import sys

from armswing.cli import main


def run() -> None:
    """Run the command line. An analysis ends as soon as its files and messages are written."""
    try:
        main(prog_name="armswing")
    except SystemExit as end:
        if sys.argv[1:2] == ["analyze"] and not end.code:
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(0)  # Python would spend a thirtieth of a day's analysis taking numba apart
        raise


if __name__ == "__main__":
    run()
