"""Gives the engine local files for what is none: URLs, through PyArrow's file systems, and data frames."""

import os
import re
import shutil
import tempfile
import urllib.parse
import weakref
from typing import Any

import pyarrow as pa
import pyarrow.fs

from ._types import Path


class Staged(str):
    """The path of a temporary file or folder, which goes when this value does."""

    # What it is a copy of, or is to be copied to. None for a frame.
    url: str | None

    def __new__(cls, name: str, url: str | None = None, temp_dir: Path | None = None) -> "Staged":
        folder = tempfile.mkdtemp(prefix="spinney-", dir=temp_dir)
        staged = super().__new__(cls, os.path.join(folder, name))
        staged.url = url
        weakref.finalize(staged, shutil.rmtree, folder, ignore_errors=True)
        return staged

    def origin(self) -> str | None:
        """Its URL without any credentials or options, which a store must not keep."""
        if self.url is None:
            return None
        parts = urllib.parse.urlsplit(self.url)
        return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path.rstrip('/')}"


def is_url(path: Any) -> bool:
    return isinstance(path, str) and re.match(r"[A-Za-z][A-Za-z0-9+.-]+://", path) is not None


def _for_url(url: str, temp_dir: Path | None) -> Staged:
    return Staged(os.path.basename(urllib.parse.urlsplit(url).path.rstrip("/")) or "table", url, temp_dir)


def source(path: Path, temp_dir: Path | None = None) -> str:
    """A path to read. A URL's file or folder is downloaded."""
    if not is_url(path):
        return path if isinstance(path, Staged) else os.fspath(path)
    system, remote = pyarrow.fs.FileSystem.from_uri(str(path))
    staged = _for_url(str(path), temp_dir)
    about = system.get_file_info(remote)
    if about.type == pyarrow.fs.FileType.NotFound:
        raise FileNotFoundError(f"there is nothing at {staged.origin()}")
    entries = [about] if about.is_file else system.get_file_info(pyarrow.fs.FileSelector(remote, recursive=True))
    for entry in entries:
        local = os.path.normpath(os.path.join(staged, os.path.relpath(entry.path, remote)))
        if os.path.commonpath([local, staged]) != staged:
            raise ValueError(f"{staged.origin()} holds a name that leads out of it: {entry.path}")
        os.makedirs(os.path.dirname(local) if entry.is_file else local, exist_ok=True)
        if entry.is_file:
            pyarrow.fs.copy_files(entry.path, os.path.abspath(local), source_filesystem=system)
    return staged


def destination(path: Path | None) -> str | None:
    """A path to write. If it is for a URL, `deliver` must follow."""
    if path is None:
        return None
    return _for_url(str(path), None) if is_url(path) else os.fspath(path)


def deliver(*paths: str | None) -> None:
    """Uploads what was written to those of some paths that are for URLs."""
    for path in paths:
        if isinstance(path, Staged) and path.url is not None:
            system, remote = pyarrow.fs.FileSystem.from_uri(path.url)
            if os.path.isdir(path):
                system.create_dir(remote)
            pyarrow.fs.copy_files(os.path.abspath(path), remote, destination_filesystem=system, use_threads=False)


def is_frame(data: Any) -> bool:
    return hasattr(data, "__arrow_c_stream__") or hasattr(data, "iloc") or isinstance(data, dict)


def batches(frame: Any) -> pa.RecordBatchReader:
    """A frame's rows. A pandas index counts as a column if it has a name."""
    if hasattr(frame, "iloc"):
        frame = pa.Table.from_pandas(frame, preserve_index=any(name is not None for name in frame.index.names))
    return pa.RecordBatchReader.from_stream(pa.table(frame) if isinstance(frame, dict) else frame)


def frame_file(frame: Any, temp_dir: Path | None = None) -> Staged:
    """A frame as an Arrow stream in a file, which can be read more than once."""
    staged = Staged("the data", None, temp_dir)
    reader = batches(frame)
    with pa.ipc.new_stream(str(staged), reader.schema) as writer:
        for batch in reader:
            writer.write_batch(batch)
    return staged
