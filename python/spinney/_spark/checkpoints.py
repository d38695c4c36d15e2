"""Where a stage's parcels are kept. Keeping them cuts the lineage, so no stage runs twice."""

import contextlib
import itertools
import re
import shutil
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from pyspark.sql import DataFrame, SparkSession

from .parcels import SPARK_SCHEMA

# Spark's paths are not URLs: after the scheme and the host, `#`, `?` and `%` stand for themselves.
_LOCAL_SCHEME = re.compile(r"^file:(//[^/]*)?")
# Spark reads a path that has these characters as a pattern, though it writes to it as it is.
_GLOB_CHARACTER = re.compile(r"[\\*?\[\]{}]")


@dataclass(frozen=True)
class Checkpoint:
    parcels: DataFrame
    # Its folder, if it has one.
    path: str = ""


class Checkpoints(Protocol):
    def save(self, parcels: DataFrame, is_read_next: bool = False) -> Checkpoint:
        """Keeps some parcels. If all of them are read next, that read may be what computes them."""

    def release(self, checkpoint: Checkpoint) -> None:
        """Frees the space of parcels that will not be read again."""


class LocalCheckpoints:
    """In the executors' memory and on their disks, so they are lost with an executor."""

    def save(self, parcels: DataFrame, is_read_next: bool = False) -> Checkpoint:
        try:
            return Checkpoint(parcels.localCheckpoint(eager=not is_read_next))
        except NotImplementedError as error:
            raise ValueError("this Spark has no local checkpoints; give checkpoint_dir= a shared folder") from error

    def release(self, checkpoint: Checkpoint) -> None:
        # Spark frees a local checkpoint once its DataFrame is garbage, and has no public call to do so sooner.
        # Where the JVM is in reach, this spares the wait for a collection.
        with contextlib.suppress(Exception):
            stored = checkpoint.parcels._jdf.queryExecution().logical().rdd()
            stored.context().unpersistRDD(stored.id(), False)


class FolderCheckpoints:
    """As Parquet, in a folder that every machine reaches."""

    def __init__(self, session: SparkSession, folder: str) -> None:
        self._session = session
        self._prefix = f"{folder.rstrip('/')}/spinney-{uuid.uuid4().hex}"
        self._numbers = itertools.count()

    def save(self, parcels: DataFrame, is_read_next: bool = False) -> Checkpoint:
        path = f"{self._prefix}-{next(self._numbers)}"
        try:
            parcels.write.parquet(path)
        except BaseException:
            with contextlib.suppress(Exception):
                self.release(Checkpoint(parcels, path))
            raise
        # A session may be set to pass over lost files, which here would lose edges.
        reader = self._session.read.options(ignoreMissingFiles=False, ignoreCorruptFiles=False).schema(SPARK_SCHEMA)
        return Checkpoint(reader.parquet(_GLOB_CHARACTER.sub(r"\\\g<0>", path)), path)

    def release(self, checkpoint: Checkpoint) -> None:
        # The path ends in this call's random name, so no folder of anyone else's can be there.
        folder = Path(_LOCAL_SCHEME.sub("", checkpoint.path))
        if folder.is_dir():
            shutil.rmtree(folder, ignore_errors=True)
        else:
            # The DataFrame API deletes only by overwriting, which leaves a folder with no rows.
            self._session.range(0, numPartitions=1).write.mode("overwrite").parquet(checkpoint.path)
