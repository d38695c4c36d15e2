"""Usage: sparse_peer.py PEER EDGES.parquet LABELS.parquet. Labels components by their smallest names.

It prints the seconds from the first read to the last write, so imports are left out.
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

Work = Callable[[], None]


def with_scipy(edges: str, labels: str, by_arrow: bool = False) -> Work:
    """The names are numbered by pandas' `factorize`, or by PyArrow's `dictionary_encode`."""
    import numpy as np
    import pandas as pd
    import pyarrow as pa
    import pyarrow.parquet
    from scipy.sparse import csgraph, csr_array

    def number() -> tuple[Any, Any]:
        if by_arrow:
            table = pyarrow.parquet.read_table(edges)
            encoded = pa.chunked_array(table["source"].chunks + table["target"].chunks).dictionary_encode()
            codes = np.concatenate([chunk.indices.to_numpy() for chunk in encoded.chunks])
            return codes, encoded.chunks[-1].dictionary.to_numpy()
        frame = pd.read_parquet(edges)
        codes, names = pd.factorize(np.concatenate([frame["source"].to_numpy(), frame["target"].to_numpy()]))
        return codes, names

    def work() -> None:
        codes, names = number()
        lines = len(codes) // 2
        graph = csr_array((np.ones(lines, bool), (codes[:lines], codes[lines:])), (len(names), len(names)))
        del codes
        count, components = csgraph.connected_components(graph, directed=False)
        del graph
        smallest = np.full(count, names.max())
        np.minimum.at(smallest, components, names)
        pd.DataFrame({"vertex": names, "component": smallest[components]}).to_parquet(labels, index=False)

    return work


def with_splink(edges: str, labels: str) -> Work:
    import duckdb
    from splink import DuckDBAPI
    from splink.clustering import cluster_pairwise_predictions_at_threshold

    def work() -> None:
        database = duckdb.connect()
        database.execute("CREATE TABLE pairs AS SELECT source, target FROM read_parquet(?)", [edges])
        database.execute("CREATE TABLE nodes AS SELECT source AS vertex FROM pairs UNION SELECT target FROM pairs")
        api = DuckDBAPI(database)
        clusters = cluster_pairwise_predictions_at_threshold(
            api.register("nodes"),
            api.register("pairs"),
            api,
            node_id_column_name="vertex",
            edge_id_column_name_left="source",
            edge_id_column_name_right="target",
        )
        clusters.as_duckdbpyrelation().project("vertex, cluster_id AS component").write_parquet(labels)

    return work


def with_duckdb(edges: str, labels: str) -> Work:
    """In each round, the vertices whose labels have just fallen offer them to their neighbours."""
    import duckdb

    def work() -> None:
        database = duckdb.connect()
        database.execute(
            """CREATE TABLE arcs AS
            SELECT source, target FROM read_parquet($1) UNION ALL SELECT target, source FROM read_parquet($1)""",
            [edges],
        )
        database.sql(
            """WITH RECURSIVE labels(vertex, component) USING KEY (vertex) AS (
                SELECT source, least(source, min(target)) FROM arcs GROUP BY source
                UNION ALL
                SELECT arcs.target, min(fallen.component)
                FROM labels AS fallen
                JOIN arcs ON arcs.source = fallen.vertex
                JOIN recurring.labels AS held ON held.vertex = arcs.target
                WHERE fallen.component < held.component
                GROUP BY arcs.target
            )
            SELECT vertex, component FROM labels"""
        ).write_parquet(labels)

    return work


def main() -> None:
    peer, edges, labels = sys.argv[1:]
    peers: dict[str, Callable[[str, str], Work]] = {
        "scipy": with_scipy,
        "arrow": partial(with_scipy, by_arrow=True),
        "splink": with_splink,
        "duckdb": with_duckdb,
    }
    work = peers[peer](edges, labels)
    start = time.perf_counter()
    work()
    print(time.perf_counter() - start)


if __name__ == "__main__":
    main()
