"""Compare the committed figures' tables with a fresh run's: tables.py COMMITTED FRESH."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

RELATIVE = 1e-4  # the tables hold six digits, and the last may round either way


def differences(committed: Path, fresh: Path) -> Iterator[str]:
    names = [{path.stem for path in folder.glob("*.csv")} for folder in (committed, fresh)]
    if not names[1]:
        yield f"{fresh} holds no tables"
    for name in sorted(names[0] ^ names[1]):
        yield f"{name}: only in {committed if name in names[0] else fresh}"
    for name in sorted(names[0] & names[1]):
        for suffix in ("pdf", "png"):
            if not (committed / f"{name}.{suffix}").is_file():
                yield f"{name}.{suffix} is missing"
        old, new = (json.loads((f / f"{name}.json").read_text()) for f in (committed, fresh))
        if old["parameters"] != new["parameters"]:
            yield f"{name}: built with other parameters than the defaults; run `make figures`"
            continue
        tables = (pd.read_csv(folder / f"{name}.csv") for folder in (committed, fresh))
        try:
            pd.testing.assert_frame_equal(
                *tables, check_dtype=False, check_exact=False, rtol=RELATIVE, atol=new["tolerance"]
            )
        except AssertionError as error:
            yield f"{name}.csv differs from a fresh run: {str(error)[:400]}"


if __name__ == "__main__":
    if found := list(differences(*map(Path, sys.argv[1:]))):
        sys.exit("\n".join(found))
    print("The committed tables agree with a fresh run.")
