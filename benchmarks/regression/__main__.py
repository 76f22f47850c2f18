"""`/v1/regression` against the truth, and beside what a user would otherwise run."""

import argparse
import warnings

from benchmarks.regression.gain import gain, picture
from benchmarks.regression.simulated import error_bars, known, missing, speed
from benchmarks.regression.tables import basins, real


def main() -> None:
    sections = {
        section.__name__: section
        for section in (real, known, error_bars, missing, speed, basins, gain, picture)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(sections))
    parser.add_argument("--draws", type=int, default=30)
    parser.add_argument(
        "--first", type=int, default=4000, help="seeds below 4000 served for tuning"
    )
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")  # LassoCV's, on collinear columns
    for name in arguments.sections or sections:
        sections[name](range(arguments.first, arguments.first + arguments.draws))


if __name__ == "__main__":
    main()
