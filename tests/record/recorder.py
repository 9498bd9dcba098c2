"""Keep the record of what release 2 gives, and the corrections to it.

    python tests/record/recorder.py correct "REASON" CASE...

states that today's results are right in those cases, and why. A case may be a pattern, such as "lost: *". The
values that differ from the record are printed, and added to corrections.jsonl.

    PYTHONPATH=CHECKOUT_OF_RELEASE_2 python tests/record/recorder.py add

records the cases that are new. It never changes a case that is in the record.
"""

import argparse
import json
import math
import sys
import tempfile
import warnings
from fnmatch import fnmatchcase
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.append(str(HERE.parent))

from recorded_cases import CASES  # noqa: E402

import geoslss  # noqa: E402

RECORD, CORRECTIONS = HERE / "release-2.jsonl", HERE / "corrections.jsonl"
COORDINATES = ("x", "y", "z")
REFUSED = {"refused": {"refused": True}}


def results(case, folder):
    """The rows that a case gives today, rounded as they are recorded."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", geoslss.GeoslssWarning)
            rows = CASES[case](folder)
    except geoslss.GeoslssError as error:
        print(f"{case}: {error}")
        return REFUSED
    return {
        row: _without_blanks({field: _rounded(value, row) for field, value in values.items()})
        for row, values in rows.items()
    }


def _rounded(value, row):
    if isinstance(value, list):
        return [_rounded(one, row) for one in value]
    if not isinstance(value, float):
        return value
    if math.isnan(value):
        return None
    return round(value, 3) if row in COORDINATES else float(f"{value:.7g}")


def _without_blanks(values):
    return {field: value for field, value in values.items() if value is not None}


def _same(old, new, row):
    """Numbers may differ by what rounding and another platform's arithmetic explain."""
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(_same(*pair, row) for pair in zip(old, new, strict=True))
    if not (isinstance(old, int | float) and isinstance(new, int | float)):
        return old == new
    if row in COORDINATES:
        return abs(old - new) < 0.002
    return math.isclose(old, new, rel_tol=1e-5, abs_tol=1e-8)


def differences(expected, found):
    """The values of each row that are not as expected. One that has gone is None."""
    changed = {}
    for row in expected | found:
        old, new = expected.get(row, {}), found.get(row, {})
        fields = [field for field in old | new if not _same(old.get(field), new.get(field), row)]
        if fields:
            changed[row] = {field: new.get(field) for field in fields}
    return changed


def described(expected, changed):
    return "\n".join(
        f"  {row}: {field} was {expected.get(row, {}).get(field)}, and is {value}"
        for row, values in changed.items()
        for field, value in values.items()
    )


def read_lines(path):
    return [json.loads(line) for line in path.read_text("utf-8").splitlines()]


def expected_results():
    """The record by case and row, with the corrections laid over it in order."""
    expected = {}
    for line in [*read_lines(RECORD), *read_lines(CORRECTIONS)]:
        rows = expected.setdefault(line["case"], {})
        rows.setdefault(line["row"], {}).update(line["values"])
    return expected


def _append(path, case, rows, **more):
    with path.open("a", encoding="utf-8", newline="\n") as file:
        for row, values in rows.items():
            print(
                json.dumps({"case": case, "row": row, "values": values, **more}, separators=(",", ":")),
                file=file,
            )


def correct(reason, patterns, folder):
    expected = expected_results()
    for pattern in patterns:
        if not any(fnmatchcase(case, pattern) for case in expected):
            sys.exit(f"No recorded case matches {pattern!r}.")
    for case in expected:
        if not any(fnmatchcase(case, pattern) for pattern in patterns):
            continue
        if changed := differences(expected[case], results(case, folder)):
            print(case, described(expected[case], changed), sep="\n")
            _append(CORRECTIONS, case, changed, reason=reason)


def add(folder):
    if Path(geoslss.__file__).resolve().is_relative_to(HERE.parents[1]):
        sys.exit("This would record today's code. Name a checkout of release 2 in PYTHONPATH.")
    recorded = expected_results()
    for case in CASES:
        if case not in recorded:
            _append(RECORD, case, results(case, folder))


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("add")
    correcting = commands.add_parser("correct")
    correcting.add_argument("reason")
    correcting.add_argument("cases", nargs="+")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if given.command == "add":
            add(Path(folder))
        else:
            correct(given.reason, given.cases, Path(folder))


if __name__ == "__main__":
    main()
