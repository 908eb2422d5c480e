"""`python -m benchmarks.tables` is the same as `motion-zoo tables`."""

import sys
from collections.abc import Sequence

from zoo_cli import main as command


def main(arguments: Sequence[str] | None = None) -> None:
    command.main(["tables", *(sys.argv[1:] if arguments is None else arguments)])


if __name__ == "__main__":
    main()
