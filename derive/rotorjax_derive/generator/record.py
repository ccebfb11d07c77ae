"""What each kernel was made from, so that only the theories that changed are derived again."""

import ast
import hashlib
import json
import sys
import sysconfig
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path

import sympy as sp

PACKAGE = Path(__file__).parent.parent
# Beside the bytecode, since it is a cache like that, and no part of the output.
RECORD = Path("__pycache__", "derived.json")


def unchanged(theory: Path, folder: Path) -> str | None:
    """The text of its kernels in the folder, if neither they nor anything that they came from has changed."""
    with suppress(OSError, ValueError, TypeError, KeyError):
        text = (folder / theory.name).read_bytes().decode()
        if json.loads((folder / RECORD).read_bytes())[theory.name] == _digest(theory, text):
            return text
    return None


def remember(theories: Iterable[Path], files: dict[str, str], folder: Path) -> None:
    with suppress(OSError):
        (folder / RECORD).parent.mkdir(exist_ok=True)
        (folder / RECORD).write_text(json.dumps({each.name: _digest(each, files[each.name]) for each in theories}))


def _digest(theory: Path, text: str) -> str:
    """Of the kernels' text, the theory, the modules that it imports, and the data files beside it."""
    data = (path for path in theory.parent.iterdir() if path.is_file() and path.suffix != ".py")
    digest = hashlib.sha256(f"{sp.__version__}\n{text}".encode())
    for path in sorted({*_with_imports(theory), *data}):
        digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()


def _with_imports(theory: Path) -> set[Path]:
    """Installed libraries are left out, but for the generator's own package."""
    installed = [Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib", "platlib")]
    own = [path for path in map(Path, sys.path) if not any(path.is_relative_to(each) for each in installed)]
    found, waiting = set(), [theory, PACKAGE / "__init__.py"]
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            for relative, name in _imports(path.read_bytes()):
                roots = [PACKAGE.parent] if name[0] == PACKAGE.name else [theory.parent, *own]
                waiting += _files([path.parents[relative - 1]] if relative else roots, name)
    return found


@cache
def _imports(source: bytes) -> list[tuple[int, list[str]]]:
    """The count of leading dots, and the parts of each name that may be a module."""
    found = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            found += [(0, each.name.split(".")) for each in node.names]
        elif isinstance(node, ast.ImportFrom):
            start = node.module.split(".") if node.module else []
            found += [(node.level, [*start, each.name]) for each in node.names]
    return found


def _files(roots: list[Path], name: list[str]) -> list[Path]:
    stems = [root.joinpath(*name[:count]) for root in roots for count in range(1, len(name) + 1)]
    return [path for stem in stems for path in (Path(f"{stem}.py"), stem / "__init__.py") if path.is_file()]
