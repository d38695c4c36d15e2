"""Usage: annotate_peer.py TABLE.parquet LABELS.parquet OUT.parquet. Joins each record's label to its row in DuckDB.

It prints the seconds of the join, so the import is left out. The rows may come out in any order.
"""

import sys
import time

import duckdb


def main() -> None:
    table, labels, out = sys.argv[1:]
    start = time.perf_counter()
    rows, found = duckdb.read_parquet(table), duckdb.read_parquet(labels)
    rows.join(found, "id = vertex", "left").project("* EXCLUDE (vertex)").write_parquet(out)
    print(time.perf_counter() - start)


if __name__ == "__main__":
    main()
