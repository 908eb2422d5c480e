"""What all motion datasets share: features, checks, notes and the source's record."""

import abc
import collections
import contextlib
import hashlib
import pickle
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, ClassVar

import numpy as np
import tensorflow_datasets as tfds
from tensorflow_datasets.core import shuffle

from tfds_builders import jobs, shards
from tfds_builders.inventory import Inventory
from tfds_builders.takes import Found, Reader, Take, key_of
from zoo_core import atomic
from zoo_core.errors import InputError
from zoo_core.formats import Recording, examples, files
from zoo_core.geometry import Motion, Skeleton

Assignment = tuple[str, Recording]
"""A recording and the name of its split."""

SPLITS = ("train", "validation", "test")
_FORMAT_VERSION = 2
_SHUFFLE_BYTES = 32 << 20


def configs(**descriptions: str) -> list[tfds.core.BuilderConfig]:
    """A builder's configs by name. The first is the default."""
    return [
        tfds.core.BuilderConfig(name=k, description=v) for k, v in descriptions.items()
    ]


class _LocalInfo(tfds.core.DatasetInfo):
    def initialize_from_bucket(self) -> None:
        """TFDS would ask its public bucket, which has none of these datasets."""


class MotionBuilder(tfds.core.GeneratorBasedBuilder, skip_registration=True):  # type: ignore[call-arg]
    """A dataset with one example per recording.

    A subclass names its files' `_suffixes` and yields `_recordings`. If it has a
    `_reader`, it gets them from `_takes`, which reads in parallel and keeps partial work.
    It may then set `ACCUMULATES`, to keep the recordings whose source is gone.

    Args:
        skip_bad: Leave out unreadable or missing files, and list them in the notes.
        **kwargs: The subclass's `SETTINGS`, and those of `tfds.core.DatasetBuilder`.
    """

    VERSION = tfds.core.Version("1.0.0")
    RELEASE_NOTES: ClassVar = {"1.0.0": "First release."}

    ABOUT: ClassVar[str]
    HOMEPAGE: ClassVar[str | None] = None
    CITATION: ClassVar[str | None] = None
    TERMS: ClassVar[str]
    SETTINGS: ClassVar[tuple[str, ...]] = ()
    SYNTHETIC: ClassVar[bool] = False
    ACCUMULATES: ClassVar[bool] = False

    def __init__(self, *, skip_bad: bool = False, **kwargs: Any) -> None:
        self._skip_bad = skip_bad
        self._settings = {
            key: kwargs.pop(key) for key in self.SETTINGS if key in kwargs
        }
        self._notes: list[str] = []
        self._skipped: list[str] = []
        self._first: tuple[Skeleton, str] | None = None
        self._given_inventory: Inventory | None = None
        if not kwargs.get("version"):
            kwargs["version"] = self._version_in_use(kwargs)
        super().__init__(**kwargs)

    @classmethod
    def _version_in_use(cls, kwargs: dict[str, Any]) -> str | None:
        """What an earlier release prepared stays in use until it is prepared again."""
        wanted = kwargs.get("config")
        config = cls.builder_configs.get(getattr(wanted, "name", wanted))
        if config and config.supported_versions:
            versions = map(str, [config.version, *config.supported_versions])
        elif cls.SUPPORTED_VERSIONS:
            versions = map(str, [cls.VERSION, *cls.SUPPORTED_VERSIONS])
        else:
            return None
        place = {"config": config, "data_dir": kwargs.get("data_dir")}
        return next(
            (v for v in versions if cls(**place, version=v).is_prepared()), None
        )

    @classmethod
    def variants(cls) -> dict[str, str]:
        """The names that may follow the dataset's after a slash, with descriptions."""
        return {config.name: config.description for config in cls.BUILDER_CONFIGS}

    @property
    def is_outdated(self) -> bool:
        return self.version != self.canonical_version

    def is_prepared(self) -> bool:
        # TFDS's own test takes brackets in the path for a pattern.
        return (self.data_path / shards.INFO_FILE).exists()

    @abc.abstractmethod
    def _recordings(self, root: Path, paths: list[Path]) -> Iterator[Assignment]:
        """Reads the `paths` that `_source_files` found under `root`."""

    def _reader(self) -> Reader:
        """The function that `_takes` calls on each file. It must not hold the builder."""
        raise NotImplementedError

    def _recovered(
        self, split: str, recording: Recording, dataset: tfds.core.DatasetBuilder
    ) -> Found:
        """What `_reader` would give for a recording that an earlier release prepared."""
        return Found(recording.name, recording.motion, {"split": split})

    def _suffixes(self) -> tuple[str, ...]:
        """How the names of the files that it reads end, in lower case."""
        return ()

    def _joint_count(self) -> int | None:
        """The number of joints, if it is known before reading any file."""
        return None

    def _has_positions(self) -> bool:
        """Whether its bones slide, so that its examples need their positions."""
        return False

    def _source_files(self, root: Path) -> list[Path]:
        """Loose files if there are any, else archives."""
        return files.find(root, self._suffixes()) or files.find(
            root, files.ARCHIVE_SUFFIXES
        )

    def fingerprint(self, root: Path) -> str:
        """Changes when `root` gains, loses or changes a file that this reads."""
        digest = hashlib.sha256()
        for path in self._source_files(root):
            if state := jobs.state_of(path):
                digest.update(ascii(state).encode())
        return digest.hexdigest()

    def download_and_prepare(
        self,
        *,
        download_config: tfds.download.DownloadConfig | None = None,
        **kwargs: Any,
    ) -> None:
        if self.is_outdated and not self.is_prepared():
            raise InputError(f"Version {self.version} can be read, but no longer made.")
        config = download_config or tfds.download.DownloadConfig()
        self._manual_dir = config.manual_dir  # TFDS itself would refuse an archive.
        # Left alone, TFDS holds up to 1 GB of examples in memory while shuffling.
        with tfds.core.utils.temporary_assignment(
            shuffle, "MAX_MEM_BUFFER_SIZE", _SHUFFLE_BYTES
        ):
            super().download_and_prepare(
                download_config=config.replace(try_download_gcs=False), **kwargs
            )

    def _build(self, source: Path, inventory: Inventory) -> None:
        """Prepares it as the successor of the inventory's dataset."""
        self._given_inventory = inventory
        config = tfds.download.DownloadConfig(manual_dir=source)
        self.download_and_prepare(download_config=config)

    def _log_download_bytes(self) -> None:
        """Nothing is downloaded, so TFDS's announcement would mislead."""

    def _log_download_done(self) -> None:
        """Nor is there a download to call done."""

    def _info(self) -> tfds.core.DatasetInfo:
        joints = self._joint_count()

        def floats(shape: tuple[int | None, ...], doc: str) -> tfds.features.Tensor:
            return tfds.features.Tensor(
                shape=shape, dtype=np.float32, encoding="bytes", doc=doc
            )

        features = {
            "name": tfds.features.Text(doc="Unique in the dataset."),
            "subject": tfds.features.Text(doc="Who performs."),
            "action": tfds.features.Text(doc="The group that reports list it under."),
            "frame_rate": tfds.features.Scalar(
                np.float32, doc="True frames per second."
            ),
            "rotations": floats((None, joints, 3), "Local axis-angle, in radians."),
            "root_positions": floats((None, 3), "The root in the world: mm, y up."),
            "offsets": floats((joints, 3), "Each joint in its parent's frame, in mm."),
        }
        if self._has_positions():
            features["positions"] = floats((None, joints, 3), "In the world: mm, y up.")
        return _LocalInfo(
            builder=self,
            description=self.ABOUT,
            features=tfds.features.FeaturesDict(features),
            homepage=self.HOMEPAGE,
            citation=self.CITATION,
            license=self.TERMS,
            metadata=tfds.core.MetadataDict(),
        )

    def _split_generators(self, dl_manager: tfds.download.DownloadManager) -> Any:
        root = Path()
        if not self.SYNTHETIC:
            root = atomic.local(self._manual_dir or dl_manager.manual_dir)
        scratch = None if atomic.is_remote(self.data_dir) else self.data_dir
        # TFDS wants one split after another, but recordings come in any order.
        # So the examples wait on disk, in files that only this process can reach.
        spools: dict[str, IO[bytes]] = collections.defaultdict(
            lambda: tempfile.TemporaryFile(dir=scratch)  # noqa: SIM115
        )
        with tempfile.TemporaryDirectory(dir=scratch) as work:
            self._inventory = self._given_inventory or Inventory(Path(work))
            self._collect(root.absolute(), spools)
        return {s: self._generate_examples(spools[s]) for s in SPLITS if s in spools}

    def _collect(self, root: Path, spools: dict[str, IO[bytes]]) -> None:
        """Writes each example to the spool of its split, and describes them all."""
        paths = self._source_files(root)
        fingerprint = self.fingerprint(root)
        self._notes, self._skipped, self._first = [], [], None
        hashes: dict[str, bytes] = {}
        seconds = dict.fromkeys(SPLITS, 0.0)
        keys = set()
        for split, recording in self._recordings(root, paths):
            motion = recording.motion
            with self._skippable():
                self._check_skeleton(motion.skeleton, recording.name)
                if recording.name in hashes:
                    raise InputError(
                        f"{root}: two recordings are named {recording.name}."
                    )
                example = examples.to_example(recording)
                pickle.dump(example, spools[split])
                hashes[recording.name] = _hash(split, example)
                seconds[split] += len(motion) / motion.frame_rate
                keys.add(key_of(motion))
        if not (hashes and self._first):
            skipped = f" Skipped: {self._skipped[0]}" if self._skipped else ""
            raise InputError(
                f"{root}: found no recordings for {self.name}.{skipped} "
                f"{self.MANUAL_DOWNLOAD_INSTRUCTIONS}"
            )
        if self.ACCUMULATES:
            self._inventory.save(self.data_path, keys)
        skeleton, _ = self._first
        self.info.metadata.update(
            format_version=_FORMAT_VERSION,
            skeleton=skeleton.to_config(),
            joint_names=list(skeleton.joint_names),
            parents=list(skeleton.parents),
            synthetic=self.SYNTHETIC,
            seconds=seconds,
            notes=self._notes,
            skipped=self._skipped,
            digest=hashlib.sha256(b"".join(sorted(hashes.values()))).hexdigest(),
            source=None if self.SYNTHETIC else str(root),
            fingerprint=fingerprint,
            settings=self._settings,
        )

    def _generate_examples(self, spool: IO[bytes]) -> Iterator[tuple[str, Any]]:
        with spool:
            end = spool.tell()
            spool.seek(0)
            while spool.tell() < end:
                example = pickle.load(spool)
                yield example["name"], example

    def _takes(self, paths: list[Path], suffixes: tuple[str, ...] = ()) -> list[Take]:
        """What `_reader` finds in the files, and what is kept from before, by name."""
        inventory = self._inventory
        if not self.ACCUMULATES:
            inventory = Inventory(inventory.folder)
        workers = jobs.Workers(
            inventory.folder, self._reader(), suffixes or self._suffixes()
        )
        self._store = workers.store
        takes, new_faults = inventory.gather(jobs.plan(paths), workers, self._recovered)
        for fault in new_faults:
            with self._skippable():
                raise InputError(fault)
        self._skipped += [f for f in inventory.faults if f not in self._skipped]
        return takes

    def _motion(self, take: Take) -> Motion:
        return self._store.motion(take)

    def _files(
        self, paths: list[Path], suffixes: tuple[str, ...] = ()
    ) -> Iterator[files.File]:
        """The loose files and those in archives, for a builder without a `_reader`."""
        for path in paths:
            with self._skippable():
                yield from files.members(path, suffixes or self._suffixes())

    def _check_skeleton(self, skeleton: Skeleton, origin: str) -> None:
        """Refuses joints that are not those of the first skeleton that it was given."""
        expected, first = self._first = self._first or (skeleton, origin)
        if not skeleton.has_joints_of(expected):
            difference = skeleton.difference(expected, "this file", "that one")
            raise InputError(
                f"{origin}: its skeleton is not that of {first}: {difference}. "
                "A dataset has one skeleton. For mixed humanoids, use folder_motion/body, as "
                "--init=tempo_general and --recipe=tempo_humanoids do."
            )

    @contextlib.contextmanager
    def _skippable(self) -> Iterator[None]:
        """Wraps the reading of one file, whose fault `skip_bad` may forgive."""
        try:
            yield
        except InputError as error:
            if not self._skip_bad:
                raise InputError(
                    f"{error} Pass `skip_bad` to go on without it."
                ) from error
            if str(error) not in self._skipped:
                self._skipped.append(str(error))


def _hash(split: str, example: dict[str, Any]) -> bytes:
    digest = hashlib.sha256(split.encode())
    for value in example.values():
        digest.update(value.encode() if isinstance(value, str) else value.tobytes())
    return digest.digest()
