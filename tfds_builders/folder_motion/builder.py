"""A folder of the user's own recordings."""

import collections
import math
from collections.abc import Iterator
from pathlib import Path, PurePath

import numpy as np

from tfds_builders.base import Assignment, MotionBuilder
from tfds_builders.folder_motion.splits import Splitter
from zoo.errors import InputError, some
from zoo.formats import amass, bvh, files, read_amc
from zoo.formats.asf import choose_skeleton_file
from zoo.geometry import Motion

_MOTION_SUFFIXES = (".bvh", ".amc", ".npz")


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

    def _source_files(self, root: Path) -> list[Path]:
        return files.find(root, self._suffixes() + files.ARCHIVE_SUFFIXES)

    def _recordings(self, root: Path, paths: list[Path]) -> Iterator[Assignment]:
        for name, value in self._settings.items():
            if not 0 < value < math.inf:
                raise InputError(f"{name} must be positive, not {value}.")
        self._notes.append(f"The recordings are those of {files.printable(root)}.")
        archives = [path for path in paths if files.is_archive(path)]
        if loose := [path for path in paths if path not in archives]:
            paths = loose
            if archives:  # They may well hold the same recordings again.
                names = some(files.printable(path.name) for path in archives)
                self._notes.append(
                    f"Archives beside loose files are not read: {names}."
                )

        base = root if root.is_dir() else root.parent
        usable = {path: path.relative_to(base) for path in self._usable(paths)}
        splitter, stretchy = Splitter(list(usable.values())), []
        for file, motion in self._motions(paths):
            if file.path in usable:
                rigid = motion.rigid()
                slide = _slide(motion, rigid)
                stretchy += [files.printable(file.path.name)] * (slide > 0.01)
                yield from splitter.assign(usable[file.path], rigid)

        self._notes.append(f"Files are split {splitter.rule}.")
        if any(path.suffix.lower() == ".bvh" for path in usable):
            unit = self._settings.get("unit_mm", bvh.CENTIMETRE)
            self._notes.append(
                f"A BVH unit is taken as {unit:g} mm; --unit_mm changes that."
            )
        if stretchy:
            self._notes.append(
                f"Sliding bones are held at their median in {some(stretchy)}."
            )

    def _usable(self, paths: list[Path]) -> list[PurePath]:
        """The readable files of the commonest skeleton. Splitting needs them all first."""
        rigs = collections.defaultdict(list)
        for file, motion in self._motions(paths):
            skeleton = motion.skeleton
            rigs[skeleton.joint_names, skeleton.parents].append((file.path, skeleton))
        if not rigs:
            return []
        common = max(rigs.values(), key=len)
        self._check_skeleton(common[0][1], files.printable(common[0][0]))
        for path, skeleton in (
            e for rig in rigs.values() if rig is not common for e in rig
        ):
            with self._skippable():
                self._check_skeleton(skeleton, files.printable(path))
        return [path for path, _ in common]

    def _motions(self, paths: list[Path]) -> Iterator[tuple[files.File, Motion]]:
        skeletons = [file.loaded() for file in self._files(paths, (".asf",))]
        for file in self._files(paths, _MOTION_SUFFIXES):
            if (
                file.path.suffix.lower() == ".amc"
                and "frame_rate" not in self._settings
            ):
                raise InputError(
                    f"{file}: AMC files record no frame rate. Pass --frame_rate."
                )
            with self._skippable():
                if (motion := self._read(file, skeletons)) is not None:
                    yield file, motion

    def _read(self, file: files.File, skeletons: list[files.File]) -> Motion | None:
        suffix = file.path.suffix.lower()
        if suffix == ".bvh":
            return bvh.read_bvh(file, self._settings.get("unit_mm", bvh.CENTIMETRE))
        if suffix == ".npz":
            clip = amass.read_clip(file)
            return clip.motion if clip else None
        asf = choose_skeleton_file(file.path, skeletons)
        return read_amc(file, self._settings["frame_rate"], asf)


def _slide(motion: Motion, rigid: Motion) -> float:
    """How far fixed bones are off, in body sizes."""
    if motion.offsets is None:
        return 0.0
    first = 1 + motion.travels_below_root
    errors = (motion.offsets - rigid.skeleton.offsets)[:, first:]
    size = np.ptp(rigid[:1].positions()[0], axis=0).max()
    return float(np.abs(errors).max(initial=0) / max(size, 1e-9))
