"""The `armswing` command as a process."""

import os
import sys

from armswing.cli import main


class _WithoutExtras:
    """pyarrow and numba load these wherever they are installed, in a fifth of a day's analysis."""

    def find_spec(self, name: str, *_: object) -> None:
        if name in ("pandas", "coverage"):
            raise ModuleNotFoundError(f"`armswing analyze` does without {name}")


def run() -> None:
    """Run the command line. An analysis ends as soon as its files and messages are written."""
    is_analysis = sys.argv[1:2] == ["analyze"]
    if is_analysis:
        sys.meta_path.insert(0, _WithoutExtras())
    try:
        main(prog_name="armswing")
    except SystemExit as end:
        if is_analysis and not end.code:
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(0)  # Python would spend a thirtieth of a day's analysis taking numba apart
        raise


if __name__ == "__main__":
    run()
