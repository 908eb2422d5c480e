"""A folder of the user's own recordings."""

import collections
import dataclasses
import math
from collections.abc import Iterator
from pathlib import Path, PurePath

import numpy as np

from tfds_builders.base import SPLITS, Assignment, MotionBuilder
from tfds_builders.layouts import stable_draw, stable_split
from zoo.errors import InputError, some
from zoo.formats import Recording, amass, bvh, files, read_amc
from zoo.formats.asf import choose_skeleton_file
from zoo.geometry import Motion
from zoo.geometry import rotations as rot

_MOTION_SUFFIXES = (".bvh", ".amc", ".npz")
_SPLIT_FOLDERS = {split: split for split in SPLITS} | {
    "val": "validation",
    "valid": "validation",
}


class FolderMotion(MotionBuilder):
    """An example's `action` is its folder.

    Settings: `frame_rate` for AMC files, which record none, and `unit_mm`, the length
    of a BVH unit; by default a centimetre.
    """

    ABOUT = "Your own BVH, ASF/AMC or AMASS files of one skeleton, human or not."
    TERMS = "Those of your files."
    MANUAL_DOWNLOAD_INSTRUCTIONS = (
        "Point manual_dir at a folder of .bvh, .amc or .npz files."
    )
    SETTINGS = ("frame_rate", "unit_mm")

    def _suffixes(self) -> tuple[str, ...]:
        return (*_MOTION_SUFFIXES, ".asf")

    def _recordings(self, root: Path, paths: list[Path]) -> Iterator[Assignment]:
        for name, value in self._settings.items():
            if not 0 < value < math.inf:
                raise InputError(f"{name} must be positive, not {value}.")
        base = root if root.is_dir() else root.parent
        skeletons = [file.loaded() for file in self._files(paths, (".asf",))]
        splits = _assign(
            [f.path.relative_to(base) for f in self._files(paths, _MOTION_SUFFIXES)]
        )
        bvh_files, stretchy = 0, []
        for file in self._files(paths, _MOTION_SUFFIXES):
            place = file.path.relative_to(base)
            with self._skippable():
                if (motion := self._read(file, skeletons)) is None:
                    continue
                motion, slide = _rigid(motion)
                bvh_files += place.suffix.lower() == ".bvh"
                stretchy += [place] * (slide > 0.01)
                folders = [
                    p for p in place.parts[:-1] if p.lower() not in _SPLIT_FOLDERS
                ]
                group = "/".join(folders) or "all"
                if splits:
                    yield splits[place], Recording(str(place), group, group, motion)
                    continue
                cuts = np.round(np.array([0, 0.6, 0.8, 1]) * len(motion)).astype(int)
                for split, start, stop in zip(SPLITS, cuts, cuts[1:], strict=False):
                    if stop > start:
                        name = f"{place}[{start}:{stop}]"
                        yield split, Recording(name, group, group, motion[start:stop])
        if not splits:
            self._notes.append("With under three files, each is cut 60/20/20 in time.")
        if bvh_files and "unit_mm" not in self._settings:
            self._notes.append(
                "BVH lengths are taken as centimetres; --unit_mm changes that."
            )
        if stretchy:
            self._notes.append(
                f"Sliding bones are held at their median in {some(stretchy)}."
            )

    def _read(self, file: files.File, skeletons: list[files.File]) -> Motion | None:
        suffix = file.path.suffix.lower()
        if suffix == ".bvh":
            return bvh.read_bvh(file, self._settings.get("unit_mm", bvh.CENTIMETRE))
        if suffix == ".npz":
            clip = amass.read_clip(file)
            return clip.motion if clip else None
        if "frame_rate" not in self._settings:
            raise InputError(
                f"{file}: AMC files record no frame rate. Pass --frame_rate."
            )
        asf = choose_skeleton_file(file.path, skeletons)
        return read_amc(file, self._settings["frame_rate"], asf)


def _assign(places: list[PurePath]) -> dict[PurePath, str]:
    """Each file's split. Empty if there are too few files to split them whole."""
    named = {
        place: split
        for place in places
        for folder in place.parts[:-1]
        if (split := _SPLIT_FOLDERS.get(folder.lower()))
    }
    if named:
        return dict.fromkeys(places, "train") | named
    if len(places) < len(SPLITS):
        return {}
    ranked = sorted(places, key=lambda place: stable_draw(str(place)))
    splits = {place: stable_split(str(place), held_out=0.1) for place in ranked}
    for empty in [split for split in SPLITS if split not in splits.values()]:
        largest = collections.Counter(splits.values()).most_common(1)[0][0]
        splits[next(place for place in ranked if splits[place] == largest)] = empty
    return splits


def _rigid(motion: Motion) -> tuple[Motion, float]:
    """The motion on bones of fixed length, and how far that is off, in body sizes."""
    if motion.offsets is None:
        return motion, 0.0
    offsets, root_positions = motion.offsets.copy(), motion.root_positions
    if (
        motion.skeleton.parents.count(0) == 1
        and np.ptp(offsets[:, 1], axis=0).max() > 0.1
    ):
        # The root is only a handle, and the travel is on its one child.
        heading = rot.axis_angle_to_quaternion(motion.rotations[:, 0])
        root_positions = root_positions + rot.rotate(heading, offsets[:, 1]).numpy()
        offsets[:, 1] = 0
    offsets[:, 0] = 0
    median = np.median(offsets, 0)
    skeleton = dataclasses.replace(motion.skeleton, offsets=median.tolist())
    rigid = Motion(skeleton, motion.rotations, root_positions, motion.frame_rate)
    size = np.ptp(rigid[:1].positions()[0], axis=0).max()
    return rigid, float(np.abs(offsets - median).max() / max(size, 1e-9))
