"""Checks that DIR/report.csv has, for each scenario, the sum of DIR's shards."""
import csv
import json
import sys
from pathlib import Path


def check_sums(folder):
    rows = list(csv.DictReader((folder / "report.csv").read_text().splitlines()))
    assert rows, "the report is empty"
    for row in rows:
        shards = [json.loads(path.read_text())["calls"] for path in sorted(folder.glob(f"shard-*/{row['name']}.json"))]
        assert len(shards) > 1 and all(shards) and sum(shards) == int(row["calls"]), (row, shards)
        print(f"{row['name']}: {' + '.join(map(str, shards))} = {row['calls']} calls")


if __name__ == "__main__":
    check_sums(Path(sys.argv[1]))
