"""The files of humanoids in some folders; by default the BVH files."""

import contextlib
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from zoo_core import InputError
from zoo_core.forecasting import Clip, read_clip
from zoo_core.formats import files
from zoo_core.geometry import Motion
from zoo_core.retarget import find_humanoid

_LEAST_SECONDS = 1.5


def humanoid_clips(
    folders: Iterable[Path],
    skip: Collection[str],
    suffixes: tuple[str, ...] = (".bvh",),
) -> Iterator[Clip]:
    for path in (path for each in folders for path in files.find(each, suffixes)):
        if path.stem not in skip:
            with contextlib.suppress(InputError):  # No humanoid.
                clip = read_clip(path)
                find_humanoid(clip.motion)
                yield clip


def humanoid_takes(
    folders: Iterable[Path], skip: Collection[str]
) -> Iterator[tuple[str, Motion]]:
    """On the common body, each without its first frame, which is often a T-pose."""
    for clip in humanoid_clips(folders, skip):
        motion = clip.motion[1:]
        if len(motion) >= _LEAST_SECONDS * motion.frame_rate:
            humanoid = find_humanoid(motion)
            up, _ = humanoid.guess_up(motion)
            yield Path(clip.name).stem, humanoid.on_body(motion, up)
