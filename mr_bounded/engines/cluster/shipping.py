"""Our code travels with each job, so the nodes need only its dependencies."""

import zipfile
from itertools import takewhile
from pathlib import Path

ARCHIVE = "mr-bounded.zip"


def zip_code(folder: str | Path, *modules: str) -> str:
    """Zip this package, and those that the given files are in."""
    path = Path(folder, ARCHIVE)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for package in {_package_of(Path(module)) for module in (__file__, *modules)}:
            for file in package.rglob("*.py"):
                archive.writestr(str(file.relative_to(package.parent)), file.read_bytes())
    return str(path)


def _package_of(file: Path) -> Path:
    return list(takewhile(lambda folder: (folder / "__init__.py").exists(), file.resolve().parents))[-1]
