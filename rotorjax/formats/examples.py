"""The examples that come with the package."""

from pathlib import Path

from rotorjax.errors import InputError, suggest
from rotorjax.formats.models import load
from rotorjax.model.model import Model

_PACKAGE = Path(__file__).parent.parent
# A wheel has them inside the package, and a checkout beside it.
FOLDER = _PACKAGE / "examples" if (_PACKAGE / "examples").is_dir() else _PACKAGE.parent / "examples"


def example_files() -> list[Path]:
    return sorted(path for path in FOLDER.iterdir() if path.is_file())


def example(name: str) -> Model:
    """One of the models that come with rotorjax, such as "two_disk" or "compressor"."""
    # A file that names a model is a problem to optimise.
    files = [path for path in example_files() if path.suffix == ".toml" and "\nmodel = " not in path.read_text("utf-8")]
    models = {path.stem: path for path in files}
    if name not in models:
        raise InputError("name", f"is {name!r}, which is no example; {suggest(name, models)}")
    return load(models[name])
