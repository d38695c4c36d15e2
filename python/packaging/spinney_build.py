"""The package's build backend (PEP 517): maturin's, with the `spinney` command added to each wheel.

The command is the native program and not a Python entry point, since starting an interpreter takes longer
than most questions do.
"""

import argparse
import json
import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import maturin
from spinney_archives import add_script, write_sdist

Settings = Mapping[str, Any] | None

PACKAGE = Path(__file__).resolve().parents[1]
# The options of maturin that cargo takes too, and that the command must share with the module.
SHARED_OPTIONS = ("--profile", "--target", "--target-dir", "--jobs")
SHARED_SWITCHES = ("--locked", "--frozen", "--offline", "--quiet")


@contextmanager
def _building() -> Iterator[None]:
    """Enters the package's folder, which in an sdist is not the top one, with a Rust toolchain on the PATH."""
    os.environ["MATURIN_NO_MISSING_BUILD_BACKEND_WARNING"] = "1"
    # Maturin would fetch a missing toolchain for its own use alone, and the command needs it too.
    if "puccinialin" in maturin.get_requires_for_build_sdist():
        from puccinialin import setup_rust

        os.environ.update(setup_rust())
    before = Path.cwd()
    os.chdir(PACKAGE)
    try:
        yield
    finally:
        os.chdir(before)


def cargo_options(maturin_options: list[str]) -> list[str]:
    """Those of a wheel's build options that say how to compile."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    for name in SHARED_OPTIONS:
        parser.add_argument(name, *["-j"] * (name == "--jobs"), dest=name)
    for name in SHARED_SWITCHES:
        parser.add_argument(name, dest=name, action="store_true")
    given = vars(parser.parse_known_args(["--profile", "release", *maturin_options])[0])
    return [name if value is True else f"{name}={value}" for name, value in given.items() if value]


def _build_command(settings: Settings) -> Path:
    # With the module's crate selected too, their dependencies get the same features and are compiled only once.
    crates = ["--package", "spinney-cli", "--package", "spinney-python", "--bin", "spinney"]
    options = cargo_options(maturin.get_maturin_pep517_args(settings))
    cargo = ["cargo", "build", "--message-format=json-render-diagnostics", *crates, *options]
    messages = subprocess.run(cargo, check=True, stdout=subprocess.PIPE).stdout.splitlines()
    (program,) = filter(None, (json.loads(message).get("executable") for message in messages))
    return Path(program)


def _build(editable: bool, directory: str, settings: Settings, metadata: str | None) -> str:
    build = maturin.build_editable if editable else maturin.build_wheel
    output, metadata = Path(directory).resolve(), metadata and os.path.abspath(metadata)
    # A wheel reaches the output folder only once it has the command.
    with _building(), tempfile.TemporaryDirectory() as scratch:
        name = build(scratch, settings, metadata)
        whole = Path(scratch, "with-command")
        add_script(Path(scratch, name), _build_command(settings), whole)
        shutil.move(whole, output / name)
    return name


def build_wheel(wheel_directory: str, config_settings: Settings = None, metadata_directory: str | None = None) -> str:
    return _build(False, wheel_directory, config_settings, metadata_directory)


def build_editable(
    wheel_directory: str, config_settings: Settings = None, metadata_directory: str | None = None
) -> str:
    return _build(True, wheel_directory, config_settings, metadata_directory)


def prepare_metadata_for_build_wheel(metadata_directory: str, config_settings: Settings = None) -> str:
    output = os.path.abspath(metadata_directory)
    with _building():
        return maturin.prepare_metadata_for_build_wheel(output, config_settings)


def build_sdist(sdist_directory: str, config_settings: Settings = None) -> str:
    """Maturin's own sdist has only the crates that the module depends on, so it lacks the command."""
    with tempfile.TemporaryDirectory() as scratch:
        info = Path(scratch, prepare_metadata_for_build_wheel(scratch, config_settings))
        name = info.name.removesuffix(".dist-info")
        return write_sdist(PACKAGE, name, (info / "METADATA").read_bytes(), Path(sdist_directory)).name


def get_requires_for_build_wheel(config_settings: Settings = None) -> list[str]:
    return maturin.get_requires_for_build_wheel(config_settings)


get_requires_for_build_editable = get_requires_for_build_sdist = get_requires_for_build_wheel
prepare_metadata_for_build_editable = prepare_metadata_for_build_wheel
