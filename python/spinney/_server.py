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
        """Takes no more requests, and returns once the open ones are finished."""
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
    """
    token = None if token_file is None else os.fspath(token_file)
    limits = _data.resources(memory, threads, temp_dir, bcc)
    supply = None
    if sources is not None or load is not None:
        supply = _supply.read(open(path, memory=memory, temp_dir=temp_dir).snapshot()._native, sources, load)
    return Server(_native.serve(os.fspath(path), listen, token, time_limit, supply, limits))
