"""A folder of the user's own recordings."""

import collections
import contextlib
import math
from collections.abc import Iterator
from pathlib import Path, PurePath
from typing import Any

import numpy as np
import tensorflow_datasets as tfds

from tfds_builders.base import Assignment, MotionBuilder
from tfds_builders.folder_motion.bodies import read_body
from tfds_builders.folder_motion.splits import Splitter
from zoo_core.clips.reading import Reading, clip_of
from zoo_core.clips.settle import settle
from zoo_core.errors import InputError, some
from zoo_core.formats import bvh, files, read_amc, registry, smpl
from zoo_core.formats.amc import stated_rate
from zoo_core.formats.asf import choose_skeleton_file
from zoo_core.formats.parsing import arrays, text
from zoo_core.geometry import Motion

_MOTION_SUFFIXES = (".bvh", ".amc", ".npz")
# Rigs too. Beside the first kinds they are more likely props and caches than motion.
_OTHER_RIGS = (".glb", ".gltf", ".vrma", ".pkl")
_BODY = tfds.core.BuilderConfig(
    name="body", description="Any humanoid files, mapped to the common body."
)
# Optional files in the folder, whose words go onto the cards of what is trained on it.
_TEXTS = {"terms": "terms.txt", "citation": "citation.txt"}


class FolderMotion(MotionBuilder):
    """An example's `action` is its folder.

    Settings: `frame_rate` for AMC files, which record none, and `unit_mm`, the length
    of a BVH unit; by default a centimetre. The variant "body" takes any humanoid files,
    and also `joint_names` and `up`, as `zoo_core.forecast_file` does.
    """

    ABOUT = "Your own BVH, ASF/AMC or AMASS files of one skeleton, human or not."
    TERMS = "Those of your files."
    MANUAL_DOWNLOAD_INSTRUCTIONS = (
        "Point manual_dir at a folder of BVH, glTF, AMC or SMPL files. For markers, "
        "positions or mixed humanoids, use folder_motion/body."
    )
    SETTINGS = ("frame_rate", "unit_mm", "joint_names", "up", "animation", "subject")

    def __init__(
        self, *, skip_bad: bool = False, config: Any = None, **kwargs: Any
    ) -> None:
        # Not among BUILDER_CONFIGS: any entry there would move the plain dataset's folder.
        config = _BODY if config == _BODY.name else config
        super().__init__(skip_bad=skip_bad, config=config, **kwargs)

    @classmethod
    def variants(cls) -> dict[str, str]:
        return {_BODY.name: _BODY.description}

    def _has_positions(self) -> bool:
        return self.builder_config is not None

    def _suffixes(self) -> tuple[str, ...]:
        motions = registry.READERS if self._has_positions() else _MOTION_SUFFIXES
        return (*motions, ".asf", *_TEXTS.values())

    def _source_files(self, root: Path) -> list[Path]:
        found = files.find(root, self._suffixes() + files.ARCHIVE_SUFFIXES)
        if self._has_positions() or any(
            p.suffix.lower() in _MOTION_SUFFIXES for p in found
        ):
            return found
        return found + files.find(root, _OTHER_RIGS)

    def _recordings(self, root: Path, paths: list[Path]) -> Iterator[Assignment]:
        self._check_settings()
        self._notes.append(f"The recordings are those of {files.printable(root.name)}.")
        paths = self._without_texts(root, paths)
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
                if self._has_positions():
                    yield from splitter.assign(usable[file.path], motion)
                    continue
                rigid = motion.rigid()
                if _slide(motion, rigid) > 0.01:
                    stretchy.append(files.printable(file.path.name))
                yield from splitter.assign(usable[file.path], rigid)

        self._notes.append(f"Files are split {splitter.rule}.")
        if self._has_positions():
            self._notes.append("Each is on the common body, with legs of 850 mm.")
            self._notes += [f"{k} In: {some(v, 3)}." for k, v in self._guesses.items()]
        elif any(path.suffix.lower() == ".bvh" for path in usable):
            unit = self._settings.get("unit_mm", bvh.CENTIMETRE)
            self._notes.append(
                f"A BVH unit is taken as {unit:g} mm; `unit_mm` changes that."
            )
        if stretchy:
            self._notes.append(
                f"Sliding bones are held at their median in {some(stretchy)}."
            )

    def _check_settings(self) -> None:
        for name, value in self._settings.items():
            if name in ("frame_rate", "unit_mm") and not 0 < value < math.inf:
                raise InputError(f"{name} must be positive, not {value}.")
            if name in ("joint_names", "up") and not self._has_positions():
                raise InputError(f"`{name}` is for folder_motion/{_BODY.name}.")

    def _without_texts(self, root: Path, paths: list[Path]) -> list[Path]:
        """Takes the terms and the credit into the metadata."""
        for key, name in _TEXTS.items():
            for path in paths:
                if path.parent == root and path.name.lower() == name:
                    words = text.decode(files.as_file(path)).split()
                    self.info.metadata[key] = " ".join(words)
        return [path for path in paths if not registry.is_companion(path)]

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
        self._guesses: dict[str, list[str]] = collections.defaultdict(list)
        suffixes = (
            tuple(registry.READERS) if self._has_positions() else _MOTION_SUFFIXES
        )
        if any(path.suffix.lower() in _OTHER_RIGS for path in paths):
            suffixes += _OTHER_RIGS
        for file in self._files(paths, suffixes):
            with self._skippable():
                if (motion := self._read(file, skeletons)) is not None:
                    yield file, motion

    def _read(self, file: files.File, skeletons: list[files.File]) -> Motion | None:
        suffix, rate = file.path.suffix.lower(), self._settings.get("frame_rate")
        if registry.is_companion(file.path):
            return None
        settings = self._settings
        hints = registry.Hints(
            rate, skeletons, settings.get("animation"), settings.get("subject")
        )
        reading = Reading(hints, settings.get("joint_names"), insists=False)
        if self._has_positions():
            motion, notes = read_body(file, reading, settings.get("up"))
            for note in notes:
                self._guesses[note].append(files.printable(file.path.name))
            return motion
        if suffix == ".bvh":
            return bvh.read_bvh(file, self._settings.get("unit_mm", bvh.CENTIMETRE))
        if suffix == ".npz" and not arrays.read_npz(file, smpl.POSE_KEYS):
            return None  # A body shape, or bare positions.
        if suffix != ".amc":
            return settle(clip_of(file, reading)).clip.motion
        asf = choose_skeleton_file(file.path, skeletons)
        file = file.loaded()
        return read_amc(file, stated_rate(file) or rate, asf)


def _slide(motion: Motion, rigid: Motion) -> float:
    """How far fixed bones are off, in body sizes."""
    if motion.offsets is None:
        return 0.0
    first = 1 + motion.travels_below_root
    errors = (motion.offsets - rigid.skeleton.offsets)[:, first:]
    size = np.ptp(rigid[:1].positions()[0], axis=0).max()
    return float(np.abs(errors).max(initial=0) / max(size, 1e-9))


def holds_bare_points(root: Path) -> bool:
    """Whether a folder has markers or positions, and no rig to make a dataset of."""
    found = files.find(root, tuple(registry.READERS))
    found = [path for path in found if not registry.is_companion(path)]

    def is_rig(path: Path) -> bool:
        if path.suffix.lower() != ".npz":
            return path.suffix.lower() in _MOTION_SUFFIXES + _OTHER_RIGS
        with contextlib.suppress(InputError):
            return not arrays.read_npz(files.as_file(path), ["positions"])
        return True

    return bool(found) and not any(map(is_rig, found))
