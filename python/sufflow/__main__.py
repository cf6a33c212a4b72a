"""The `sufflow` command."""

import sys

from ._sufflow import run_command


def main() -> int:
    return run_command(["sufflow", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
