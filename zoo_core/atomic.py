"""Writes that either happen whole or not at all."""

import contextlib
import json
import os
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from zoo_core.errors import InputError

_STAGING_PREFIX = ".incomplete-"


def is_remote(path: str | os.PathLike[str]) -> bool:
    """Whether it is an address such as gs://bucket, even one that `Path` has shortened."""
    return bool(re.match(r"[A-Za-z][A-Za-z0-9]+:[/\\]", os.fspath(path)))


def local(path: str | os.PathLike[str]) -> Path:
    """The path with "~" expanded. An address would become a folder named "gs:"."""
    if is_remote(path):
        raise InputError(f"{path}: this must be on a local or mounted disk.")
    return Path(path).expanduser()


@contextlib.contextmanager
def staging_folder(parent: Path) -> Iterator[Path]:
    """A hidden scratch folder on the same disk as `parent`, removed on exit."""
    # Not tempfile's: on Windows, what leaves that folder keeps its owner-only access.
    folder = parent / f"{_STAGING_PREFIX}{os.urandom(6).hex()}"
    folder.mkdir(parents=True)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def remove_leftovers(parent: Path) -> None:
    """Removes the staging folders of killed writers. Call it under a lock."""
    for folder in parent.glob(f"{_STAGING_PREFIX}*"):
        shutil.rmtree(folder, ignore_errors=True)


@contextlib.contextmanager
def replacing(target: str | os.PathLike[str]) -> Iterator[Path]:
    """Yields a path to write a file or folder to; it becomes `target` on success."""
    path = local(target).resolve()
    try:
        with staging_folder(path.parent) as folder:
            draft = folder / path.name
            yield draft
            if draft.is_file():
                with draft.open("rb+") as file:
                    os.fsync(file.fileno())
            elif path.is_dir():  # A rename cannot replace a folder that has content.
                path.rename(folder / f"{path.name}.old")
            draft.replace(path)
    except OSError as error:
        if error.errno is None:
            raise
        # Name the file that the user knows, not the draft.
        raise OSError(error.errno, os.strerror(error.errno), str(target)) from error


def write_text(target: str | os.PathLike[str], text: str) -> None:
    with replacing(target) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def write_json(target: str | os.PathLike[str], content: Any) -> None:
    write_text(target, json.dumps(content, indent=2) + "\n")
