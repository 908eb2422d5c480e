"""Single files from the Hugging Face Hub. Nothing from there is ever run."""

import re
from pathlib import Path

from zoo_core.errors import InputError

PREFIX = "hf://"
_ADDRESS = re.compile(
    rf"{PREFIX}([\w.-]+/[\w.-]+)(?:@([\w.-]+))?((?:/[\w -][\w. -]*)*)/?"
)


def is_address(name: object) -> bool:
    return isinstance(name, str) and name.startswith(PREFIX)


def download(address: str) -> Path:
    """The cached copy of "hf://owner/name/file", with any "@revision" after the name."""
    if not (match := _ADDRESS.fullmatch(address)):
        raise InputError(
            f"{address}: write hf://OWNER/NAME, or hf://OWNER/NAME@REVISION."
        )
    repository, revision, file = match.groups()
    try:
        import huggingface_hub
    except ImportError as error:
        raise InputError(
            f"{address} needs huggingface_hub. In a clone of motion-zoo, install it with: "
            'pip install ".[hub]"'
        ) from error
    try:
        path = huggingface_hub.hf_hub_download(repository, file[1:], revision=revision)
    except Exception as error:  # Its errors differ by version and by HTTP library.
        reason = " ".join(str(error).split())[:300]
        raise InputError(f"{address}: cannot be downloaded: {reason}") from error
    return Path(path)
