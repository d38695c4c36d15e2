"""Usage: library_peer.py LIBRARY EDGES.npy REPEATS. Prints each kernel's median seconds and its answer.

The graph is built before the clock starts. A process of its own keeps each library's memory apart.
"""

import json
import statistics
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import numpy.typing as npt

Kernels = dict[str, tuple[Callable[[], Any], Callable[[Any], float]]]
Column = npt.NDArray[np.int32]
LONG_ENOUGH = 20


def with_scipy(n: int, u: Column, v: Column, w: Column) -> Kernels:
    from scipy.sparse import csgraph, csr_array

    graph = csr_array((w.astype(np.float64), (u, v)), shape=(n, n))
    return {
        "cc": (lambda: csgraph.connected_components(graph, directed=False), lambda found: found[0]),
        "msf": (lambda: csgraph.minimum_spanning_tree(graph), lambda tree: tree.sum()),
    }


def with_networkit(n: int, u: Column, v: Column, w: Column) -> Kernels:
    import networkit as nk

    graph = nk.GraphFromCoo((w.astype(np.float64), (u.astype(np.uint64), v.astype(np.uint64))), n, weighted=True)
    return {
        "cc": (lambda: nk.components.ParallelConnectedComponents(graph).run(), lambda cc: cc.numberOfComponents()),
        "msf": (lambda: nk.graph.KruskalMSF(graph).run(), lambda msf: msf.getTotalWeight()),
    }


def with_igraph(n: int, u: Column, v: Column, w: Column) -> Kernels:
    import igraph

    graph = igraph.Graph(n, np.column_stack([u, v]).astype(np.int64))
    return {
        "cc": (lambda: igraph.GraphBase.connected_components(graph), lambda labels: max(labels) + 1),
        "msf": (lambda: graph.spanning_tree(w.astype(np.float64), return_tree=False), lambda ids: w[ids].sum()),
        "bcc": (lambda: igraph.GraphBase.biconnected_components(graph, False), len),
    }


def main() -> None:
    library, path, repeats = sys.argv[1:]
    u, v, w = np.load(path)
    build = {"SciPy": with_scipy, "NetworKit": with_networkit, "igraph": with_igraph}[library]
    results = {}
    for name, (kernel, answer) in build(int(v.max()) + 1, u, v, w).items():
        seconds: list[float] = []
        while len(seconds) < int(repeats) and sum(seconds) < LONG_ENOUGH:
            start = time.perf_counter()
            found = kernel()
            seconds.append(time.perf_counter() - start)
        results[name] = [statistics.median(seconds), int(answer(found))]
    print(json.dumps(results))


if __name__ == "__main__":
    main()
