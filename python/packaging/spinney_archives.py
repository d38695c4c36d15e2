"""Writes the two archives that pip installs: a wheel with a program in it, and the source distribution."""

import base64
import hashlib
import io
import os
import stat
import subprocess
import tarfile
import zipfile
from pathlib import Path


def add_script(wheel: Path, program: Path, output: Path) -> None:
    """Copies a wheel, with a program that an installer puts on the PATH."""
    code = program.read_bytes()
    digest = base64.urlsafe_b64encode(hashlib.sha256(code).digest()).rstrip(b"=").decode()
    with zipfile.ZipFile(wheel) as old, zipfile.ZipFile(output, "w") as new:
        (record,) = (entry for entry in old.infolist() if entry.filename.endswith(".dist-info/RECORD"))
        folder = record.filename.removesuffix(".dist-info/RECORD")
        script = zipfile.ZipInfo(f"{folder}.data/scripts/{program.name}", record.date_time)
        script.external_attr = (stat.S_IFREG | 0o755) << 16
        new.writestr(script, code, record.compress_type)
        for entry in old.infolist():
            listing = f"{script.filename},sha256={digest},{len(code)}\n" if entry is record else ""
            new.writestr(entry, listing.encode() + old.read(entry))


def _source_files(root: Path) -> list[str]:
    """What git tracks. An unpacked sdist has no git, but has the list."""
    if (root / "PKG-INFO").exists():
        return (root / "SOURCES.txt").read_text().splitlines()
    listing = subprocess.run(["git", "ls-files", "-z"], cwd=root, check=True, stdout=subprocess.PIPE).stdout
    return [name for name in os.fsdecode(listing).split("\0") if (root / name).is_file()]


def write_sdist(package: Path, name: str, metadata: bytes, folder: Path) -> Path:
    """Packs the whole Cargo workspace, under a `pyproject.toml` that points to the package's backend."""
    root, path = package.parent, folder / f"{name}.tar.gz"
    sources = _source_files(root)
    build_system = (package / "pyproject.toml").read_text().partition("\n\n")[0] + "\n"
    added = {
        "PKG-INFO": metadata,
        "SOURCES.txt": "".join(f"{source}\n" for source in sources).encode(),
        "pyproject.toml": build_system.replace('["packaging"]', f'["{package.name}/packaging"]').encode(),
    }
    modified = int(os.environ.get("SOURCE_DATE_EPOCH") or (root / "Cargo.toml").stat().st_mtime)
    with tarfile.open(path, "w:gz", format=tarfile.PAX_FORMAT) as archive:
        for source in [*added, *sources]:
            # A link is stored as the file that it leads to.
            content = added[source] if source in added else (root / source).read_bytes()
            entry = tarfile.TarInfo(f"{name}/{source}")
            entry.size, entry.mtime = len(content), modified
            entry.mode = 0o755 if os.access(root / source, os.X_OK) else 0o644
            archive.addfile(entry, io.BytesIO(content))
    return path
