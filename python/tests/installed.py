"""Installs the package outside the checkout, and runs the README's examples as they are written.

It builds a wheel with the dev profile. To try a wheel, an sdist or a git URL instead, name it in SPINNEY_INSTALL.
"""

import base64
import csv
import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
import tarfile
import urllib.request
import zipfile
from pathlib import Path

import pytest

PACKAGE = Path(__file__).resolve().parents[1]
README = PACKAGE.parent / "README.md"
PIP = [sys.executable, "-m", "pip", "--quiet"]
# The README's blocks that make or test an installation, and do not use one.
NOT_EXAMPLES = ("pip install", ".ci/test")


def output_of(*command, **how):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **how).stdout


def examples(page):
    """Each block's language, its code, and the text block right below it, which is its output."""
    found = re.findall(r"^```(sh|python)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", page.read_text(), re.S | re.M)
    return [example for example in found if not example[1].startswith(NOT_EXAMPLES)]


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    # With no isolation the interpreter is that of `maturin develop`, so cargo has the module already.
    settings = "--config-settings=build-args=--profile dev --locked --compression-method stored"
    output_of(*PIP, "wheel", "--no-deps", "--no-build-isolation", settings, "--wheel-dir", folder, PACKAGE)
    (path,) = folder.iterdir()
    yield path
    path.unlink()


@pytest.fixture(scope="module")
def scripts(request, tmp_path_factory):
    """The `bin` folder of a new environment that has the package."""
    venv = tmp_path_factory.mktemp("venv")
    output_of(sys.executable, "-m", "venv", venv)
    wanted = os.environ.get("SPINNEY_INSTALL") or request.getfixturevalue("wheel")
    output_of(venv / "bin/pip", "install", "--quiet", "--no-compile", wanted)
    yield venv / "bin"
    shutil.rmtree(venv)


@pytest.fixture
def as_a_user(scripts, tmp_path):
    return {"cwd": tmp_path, "env": {"PATH": f"{scripts}:{os.defpath}", "HOME": str(tmp_path)}}


def check_server(code, how):
    with subprocess.Popen(["bash", "-c", f"exec {code}"], stdout=subprocess.PIPE, text=True, **how) as server:
        try:
            address = server.stdout.readline().strip()
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(address + "info") as reply:
                assert json.load(reply)["version"] > 0
        finally:
            server.terminate()
    assert server.returncode == 0


def test_the_installed_readme_runs_as_written(as_a_user):
    found = examples(README)
    assert sum(bool(expected) for _, _, expected in found) >= 4
    for language, code, expected in found:
        if code.startswith("spinney serve"):
            check_server(code, as_a_user)
            continue
        program = ["python"] if language == "python" else ["bash", "-euo", "pipefail"]
        printed = output_of(*program, "-c", code, **as_a_user)
        if expected:
            assert printed == expected, code
        for promised in re.findall(r"# prints (.*)", code):
            assert promised in printed.splitlines(), code


def test_the_installed_command_is_native_and_of_the_same_release(scripts, as_a_user):
    with (scripts / "spinney").open("rb") as program:
        assert program.read(2) != b"#!"
    code = "import importlib.metadata as m; print('spinney', m.version('spinney-graph'))"
    assert output_of("spinney", "--version", **as_a_user) == output_of("python", "-c", code, **as_a_user)


def test_the_wheel_records_each_file(wheel):
    with zipfile.ZipFile(wheel) as archive:
        (record,) = (name for name in archive.namelist() if name.endswith("/RECORD"))
        rows = list(csv.reader(archive.read(record).decode().splitlines()))
        assert sorted(row[0] for row in rows) == sorted(archive.namelist())
        for name, digest, size in rows:
            content = archive.read(name)
            found = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
            assert name == record or (digest, int(size)) == (f"sha256={found}", len(content))


def test_the_sdist_holds_both_crates_and_pip_reads_it(tmp_path):
    code = f"import spinney_build; spinney_build.build_sdist({str(tmp_path)!r})"
    output_of(sys.executable, "-c", code, cwd=PACKAGE / "packaging")
    (sdist,) = tmp_path.iterdir()
    with tarfile.open(sdist) as archive:
        files = {name.partition("/")[2] for name in archive.getnames()}
    assert {"PKG-INFO", "Cargo.lock", "bin/src/main.rs", "python/src/lib.rs", "python/spinney/__init__.py"} <= files
    dry_run = ["install", "--dry-run", "--ignore-installed", "--no-deps", "--no-build-isolation", "--report", "-"]
    (planned,) = json.loads(output_of(*PIP, *dry_run, sdist))["install"]
    assert planned["metadata"]["name"] == "spinney-graph"


def test_the_command_is_compiled_as_the_module_is(monkeypatch):
    monkeypatch.syspath_prepend(PACKAGE / "packaging")
    from spinney_build import cargo_options

    assert cargo_options([]) == ["--profile=release"]
    given = "--strip --profile=dev -j 2 --compatibility linux --locked --target-dir out -- --target other"
    assert cargo_options(given.split()) == ["--profile=dev", "--target-dir=out", "--jobs=2", "--locked"]
