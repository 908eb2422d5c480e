"""A folder of the user's own recordings."""

import collections
import contextlib
import functools
import math
import re
from collections.abc import Iterator
from pathlib import Path, PurePath, PurePosixPath
from typing import Any

import numpy as np
import tensorflow_datasets as tfds

from tfds_builders import shards
from tfds_builders.base import Assignment, MotionBuilder
from tfds_builders.folder_motion.bodies import read_body
from tfds_builders.folder_motion.splits import Splitter
from tfds_builders.takes import Found, Reader, Take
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
    """A folder of your own motion files. An example's `action` is the name of its folder.

    The setting `frame_rate` is for AMC files, which record no rate. The setting `unit_mm`
    is the length of a BVH unit, which is 10 mm by default. The config "body" takes the
    files of any humanoid. It also has the settings `joint_names` and `up`, which mean the
    same as in `zoo_core.forecast_file`.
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

    def _reader(self) -> Reader:
        return functools.partial(_read, self._has_positions(), self._settings)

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

        suffixes = self._suffixes()
        if any(path.suffix.lower() in _OTHER_RIGS for path in paths):
            suffixes += _OTHER_RIGS
        base = root if root.is_dir() else root.parent
        takes = self._usable(self._takes(paths, suffixes))
        places = [PurePath(take.name).relative_to(base) for take in takes]
        splitter = Splitter(places)
        stretchy = []
        guesses = collections.defaultdict(list)
        for take, place in zip(takes, places, strict=True):
            motion = self._motion(take)
            for note in take.facts.get("notes", []):
                guesses[note].append(files.printable(place.name))
            if self._has_positions():
                yield from splitter.assign(place, motion)
                continue
            rigid = motion.rigid()
            if _slide(motion, rigid) > 0.01:
                stretchy.append(files.printable(place.name))
            yield from splitter.assign(place, rigid)

        self._note_dropped(places)
        self._notes.append(f"Files are split {splitter.rule}.")
        if self._has_positions():
            self._notes.append("Each is on the common body, with legs of 850 mm.")
            self._notes += [f"{k} In: {some(v, 3)}." for k, v in guesses.items()]
        elif any(path.suffix.lower() == ".bvh" for path in places):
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

    def _note_dropped(self, places: list[PurePath]) -> None:
        """Names the files that the dataset had, and has no more."""
        if not (previous := self._inventory.previous):
            return
        names = (recording.name for _, recording in shards.recordings(previous))
        # Where a file was split in time, its recordings end in their frames.
        earlier = {re.sub(r"\[\d+:\d+\]$", "", name) for name in names}
        if dropped := sorted(earlier - set(map(files.printable, places))):
            note = (
                f"Dropped, as they are gone or no longer usable: {some(dropped, 10)}."
            )
            self._notes.append(note)

    def _usable(self, takes: list[Take]) -> list[Take]:
        """The takes of the commonest skeleton, in the order of their paths."""
        rigs = collections.defaultdict(list)
        for take in sorted(takes, key=lambda take: PurePosixPath(take.name)):
            skeleton = self._motion(take).skeleton
            rigs[skeleton.joint_names, skeleton.parents].append((take, skeleton))
        if not rigs:
            return []
        common = max(rigs.values(), key=len)
        first, skeleton = common[0]
        self._check_skeleton(skeleton, first.file)
        for take, skeleton in (
            e for rig in rigs.values() if rig is not common for e in rig
        ):
            with self._skippable():
                self._check_skeleton(skeleton, take.file)
        return [take for take, _ in common]


def _read(
    on_body: bool,
    settings: dict[str, Any],
    file: files.File,
    skeleton_files: list[files.File],
) -> Iterator[Found]:
    if registry.is_companion(file.path):
        return
    name = str(file.path)
    suffix = file.path.suffix.lower()
    rate = settings.get("frame_rate")
    hints = registry.Hints(
        rate, skeleton_files, settings.get("animation"), settings.get("subject")
    )
    reading = Reading(hints, settings.get("joint_names"), insists=False)
    file = (
        file.loaded()
    )  # Some are read twice, which a file in a tar archive cannot be.
    if on_body:
        motion, notes = read_body(file, reading, settings.get("up"))
        yield Found(name, motion, {"notes": notes})
    elif suffix == ".bvh":
        yield Found(name, bvh.read_bvh(file, settings.get("unit_mm", bvh.CENTIMETRE)))
    elif suffix == ".amc":
        asf = choose_skeleton_file(file.path, skeleton_files)
        yield Found(name, read_amc(file, stated_rate(file) or rate, asf))
    # An .npz file without poses is a body shape, or bare positions.
    elif suffix != ".npz" or arrays.read_npz(file, smpl.POSE_KEYS):
        yield Found(name, settle(clip_of(file, reading)).clip.motion)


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
