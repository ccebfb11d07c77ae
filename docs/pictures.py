"""Makes the pictures of the manual by running its own commands: `python docs/pictures.py`."""

import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

DOCS = Path(__file__).parent
COMMAND = Path(sys.executable).with_name("rotorjax")


def commands() -> dict[str, list[str]]:
    """For each picture that a page shows, the arguments of the command on that page which plots it."""
    found = {}
    for page in [DOCS.parent / "README.md", *DOCS.glob("*.md")]:
        text = page.read_text("utf-8")
        for name in re.findall(r"pictures/([\w-]+\.png)", text):
            (line,) = re.findall(rf"(?m)^rotorjax (.* --plot {re.escape(name)}.*)", text)
            found[name] = shlex.split(line, comments=True)
    return found


if __name__ == "__main__":
    (DOCS / "pictures").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([COMMAND, "examples"], cwd=folder, check=True)
        for name, arguments in commands().items():
            if name in sys.argv[1:] or not sys.argv[1:]:
                subprocess.run([COMMAND, *arguments], cwd=folder, check=True)
                shutil.copyfile(Path(folder, name), DOCS / "pictures" / name)
