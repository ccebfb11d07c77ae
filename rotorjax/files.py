"""The one place where bytes are read and written."""

import codecs
import os
import secrets
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from rotorjax.errors import InputError

MOST_BYTES = 500 * 2**20
_INPUTS: ContextVar[list[Path] | None] = ContextVar("inputs", default=None)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


_drafts: set[Path] = set()
_drafts_lock = threading.Lock()


@contextmanager
def keeping_inputs() -> Iterator[None]:
    """No file that is read in here can be written, be it a model or a table that a model names."""
    token = _INPUTS.set([])
    try:
        yield
    finally:
        _INPUTS.reset(token)


def read_bytes(path: Path, count: int = -1) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError(str(path), "is not a file")
        if (size := path.stat().st_size) > MOST_BYTES:
            raise InputError(str(path), f"has {size >> 20} MB; the limit is {MOST_BYTES >> 20} MB")
        if (inputs := _INPUTS.get()) is not None:
            inputs.append(path)
        with path.open("rb") as file:
            return file.read(count)
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(str(path), f"cannot be read: {getattr(error, 'strerror', error)}") from None


def read_text(path: Path) -> str:
    """The text with Unix line ends, in whichever encoding it was saved."""
    text = _decoded(read_bytes(path))
    if "\0" in text:
        raise InputError(str(path), "is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


def _decoded(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    # With no mark, UTF-16 shows as a zero in every other byte of plain text.
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if data[start:400:2].count(0) > 0.4 * len(data[:400]):
            return data.decode(encoding, errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        # Keys and numbers are ASCII in every code page, so a wrong guess can only garble a name.
        return data.decode("cp1252", errors="replace")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft that takes the place of `path` once it is whole."""
    try:
        if path.exists() and any(each.exists() and path.samefile(each) for each in _INPUTS.get() or ()):
            raise InputError(str(path), "is an input file; choose another name")
        target = path.resolve()
        with _draft_folder(target.parent) as folder:
            draft = folder / path.name
            yield draft
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            if target.is_file():
                draft.chmod(target.stat().st_mode)
            elif target.exists():
                raise InputError(str(path), "cannot be written: it is not a file")
            os.replace(draft, target)
    except OSError as error:
        raise InputError(str(path), f"cannot be written: {error.strerror}") from None


@contextmanager
def _draft_folder(parent: Path) -> Iterator[Path]:
    with _drafts_lock:
        # Not mkdtemp, whose private permissions a file would take along on Windows.
        (folder := parent / f".rotorjax-{secrets.token_hex(6)}").mkdir()
        _drafts.add(folder)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        _drafts.discard(folder)


def discard_drafts() -> None:
    """For a process that is about to end, while another thread may be writing. No draft can be begun after this."""
    _drafts_lock.acquire(timeout=0.5)
    for folder in list(_drafts):
        # Once the folder has another name, the writer can add nothing to it, nor move its draft into place.
        with suppress(OSError):
            shutil.rmtree(folder.rename(folder.with_name(f"{folder.name}-discarded")))


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_bytes(text.encode())


def check_writable(path: Path) -> None:
    """Refuse before the work is done, not after."""
    if not path.parent.is_dir():
        raise InputError(str(path), f"cannot be written: there is no folder {path.parent}")
    if path.is_dir():
        raise InputError(str(path), "cannot be written: it is a folder")
