"""The BVH files of some folders, on the common body."""

from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from zoo_core import InputError
from zoo_core.forecasting import read_clip
from zoo_core.formats import files
from zoo_core.geometry import Motion
from zoo_core.retarget import find_humanoid

_LEAST_SECONDS = 1.5


def humanoid_takes(
    folders: Iterable[Path], skip: Collection[str]
) -> Iterator[tuple[str, Motion]]:
    """Each without its first frame, which is often a T-pose."""
    for path in (path for each in folders for path in files.find(each, (".bvh",))):
        motion = read_clip(path).motion[1:]
        if path.stem in skip or len(motion) < _LEAST_SECONDS * motion.frame_rate:
            continue
        try:
            humanoid = find_humanoid(motion)
        except InputError:
            continue
        yield path.stem, humanoid.on_body(motion, humanoid.guess_up(motion)[0])
