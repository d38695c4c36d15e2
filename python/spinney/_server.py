"""Serves a store over HTTP."""

import os
from typing import Any

from . import _data, _native, _supply
from ._store import open
from ._types import Path


class Server:
    """A server that runs on threads of its own, until it is stopped or its `with` block ends."""

    def __init__(self, native: _native.Server) -> None:
        self._native = native

    @property
    def url(self) -> str:
        """The address of its page, which its other routes follow."""
        return f"http://{self._native.address()}/"

    def stop(self) -> None:
        """Takes no more requests, and returns once the open ones are finished or 20 seconds have passed."""
        self._native.stop()

    def __enter__(self) -> "Server":
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()


def serve(
    path: Path,
    *,
    listen: str = "127.0.0.1:0",
    token_file: Path | None = None,
    time_limit: float = 60,
    write: bool = False,
    keep: int | None = None,
    sources: Any = None,
    load: Any = None,
    bcc: bool = True,
    memory: int | str | None = None,
    threads: int | None = None,
    temp_dir: Path | None = None,
) -> Server:
    """Answers questions about a store over HTTP, as `spinney serve` does, and returns once it listens.

    By default it takes a free port of the loopback address. Any other address needs a token, from `token_file` or the
    variable SPINNEY_TOKEN. `sources` and `load` are as for `Snapshot.weak_points`.

    With `write`, which also needs a token, it is the store's writer until it stops: it takes updates at `POST /updates`
    and compacts between them. Those compactions keep the newest `keep` versions and the tagged ones, or by default all.
    """
    token = None if token_file is None else os.fspath(token_file)
    limits = _data.resources(memory, threads, temp_dir, bcc)
    supply = None
    if sources is not None or load is not None:
        supply = _supply.read(open(path, memory=memory, temp_dir=temp_dir).snapshot()._native, sources, load)
    serving = {"listen": listen, "token_file": token, "time_limit": time_limit, "write": write, "keep": keep}
    return Server(_native.serve(os.fspath(path), serving, supply, limits))
