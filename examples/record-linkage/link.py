"""Clusters records from scored pairs, flags doubtful matches, and adds the next day's records.

The scores are made up, in the layout of a Splink prediction table.
"""

import tempfile
from collections import defaultdict
from pathlib import Path

import pyarrow.csv
import spinney

HERE = Path(__file__).parent
SCORE = "match_probability"
CHOSEN = 0.9


def labels(snapshot: spinney.Snapshot, threshold: float) -> dict[int, int]:
    table = snapshot.clusters(threshold).to_pydict()
    return dict(zip(table["vertex"], table["cluster"], strict=True))


def main(folder: Path) -> None:
    store = spinney.ingest(folder / "records", HERE / "monday.csv", weight=SCORE, maximum=True)
    monday = store.snapshot()
    for threshold in (0.5, 0.8, CHOSEN):
        clusters = defaultdict(list)
        for record, label in labels(monday, threshold).items():
            clusters[label].append(record)
        print(f"Clusters at {threshold}:", *clusters.values())

    # One weak match that alone holds two groups together is the usual false one.
    for bridge in monday.bridges().to_pylist():
        score = monday.bottleneck(bridge["source"], bridge["target"])
        if score is not None and score < 0.8:
            print(f"Check the match of {bridge['source']} and {bridge['target']}, scored {score}")

    store.apply(pyarrow.csv.read_csv(HERE / "tuesday.csv"), weight=SCORE)
    before = labels(monday, CHOSEN)
    for record, label in labels(store.snapshot(), CHOSEN).items():
        if before.get(record) != label:
            print(f"Tuesday: record {record} is in cluster {label}, and was in {before.get(record, 'none')}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
