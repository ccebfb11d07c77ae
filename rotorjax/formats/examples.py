"""The examples that come with the package."""

from pathlib import Path

from rotorjax.errors import InputError, suggest
from rotorjax.formats.models import load
from rotorjax.model.model import Model

_PACKAGE = Path(__file__).parent.parent
# A wheel has them inside the package, and a checkout beside it.
FOLDER = _PACKAGE / "examples" if (_PACKAGE / "examples").is_dir() else _PACKAGE.parent / "examples"


def example_files() -> list[Path]:
    """Returns every file among the examples: models, optimisation problems, tables and scripts."""
    return sorted(path for path in FOLDER.iterdir() if path.is_file())


def example(name: str) -> Model:
    """Loads one of the models that come with rotorjax.

    Args:
        name: The model's name, such as ``"two_disk"`` or ``"compressor"``. ``rotorjax examples`` lists them.

    Returns:
        The model.

    Raises:
        InputError: If there is no model of that name.

    Example:
        >>> model = rj.example("two_disk")
        >>> sum(isinstance(part, rj.Disk) for part in model.parts)
        2
    """
    # A file that names a model is a problem to optimise.
    files = [path for path in example_files() if path.suffix == ".toml" and "\nmodel = " not in path.read_text("utf-8")]
    models = {path.stem: path for path in files}
    if name not in models:
        raise InputError("name", f"is {name!r}, which is no example; {suggest(name, models)}")
    return load(models[name])
