"""Where a prepared dataset stays for the runs that began on it, once it is replaced.

    <dataset>/<version>/                      the data of today
    <dataset>/.snapshots/<digest>/runs/       one claim per run, naming its folder
    <dataset>/.snapshots/<digest>/<version>/  the claimed data, after it was replaced

Paths are those of `pathlib`, or of `etils.epath` in a bucket.
"""

import hashlib
import json
import os
from typing import Any

FOLDER = ".snapshots"
CLAIMS = "runs"


def metadata(version_dir: Any) -> dict[str, Any]:
    """That of a prepared version; empty if there is none."""
    try:
        return json.loads((version_dir / "metadata.json").read_bytes())
    except (OSError, ValueError):
        return {}


def home(dataset_dir: Any, digest: str) -> Any:
    return dataset_dir / FOLDER / digest[:16]


def claim(dataset_dir: Any, digest: str, workdir: str) -> None:
    """Asks that these recordings be kept for a run. An unknown run's `workdir` is ""."""
    claims = home(dataset_dir, digest) / CLAIMS
    claims.mkdir(parents=True, exist_ok=True)
    name = os.fsencode(workdir)
    (claims / hashlib.sha256(name).hexdigest()[:16]).write_bytes(name)


def claimants(snapshot: Any) -> list[str]:
    """The work directories that have claimed the recordings of this `home`."""
    return sorted(os.fsdecode(path.read_bytes()) for path in listing(snapshot / CLAIMS))


def find(dataset_dir: Any, digest: str) -> Any | None:
    """The folder of any version, current or replaced, that has these recordings."""
    for folder in listing(dataset_dir) + listing(home(dataset_dir, digest)):
        if metadata(folder).get("digest") == digest:
            return folder
    return None


def listing(folder: Any) -> list[Any]:
    """What is in a folder, if it exists."""
    return sorted(folder.iterdir()) if folder.exists() else []
