"""The `armswing` command as a process."""

import os
import sys

from armswing.cli import main


class _WithoutPandas:
    """pyarrow loads pandas wherever that is installed, which takes a fifth of a day's analysis."""

    def find_spec(self, name: str, *_: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError("`armswing analyze` does without pandas")


def run() -> None:
    """Run the command line. An analysis ends as soon as its files and messages are written."""
    is_analysis = sys.argv[1:2] == ["analyze"]
    if is_analysis:
        sys.meta_path.insert(0, _WithoutPandas())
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
