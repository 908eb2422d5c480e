"""Preparing a dataset when it is missing or stale, without losing what it had."""

import hashlib
import os
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any

from google.protobuf import json_format

from tfds_builders import inventory, jobs, shards, staging
from tfds_builders.base import MotionBuilder
from zoo_core import atomic
from zoo_core.errors import InputError, check_name, look_up
from zoo_core.formats import registry

_WORK_VERSION = 1  # Of the files in which unfinished work is kept.


def datasets() -> dict[str, tuple[type[MotionBuilder], str | None]]:
    """Each dataset name, bare and with every config, to its builder and config."""
    table: dict[str, tuple[type[MotionBuilder], str | None]] = {}
    builders = MotionBuilder.__subclasses__()
    for builder in builders:
        builders += builder.__subclasses__()  # A user's may extend one of ours.
        table[builder.name] = (builder, None)
        for config in builder.variants():
            table[f"{builder.name}/{config}"] = (builder, config)
    return table


def prepare(
    dataset: str,
    manual_dir: str | os.PathLike[str] | None = None,
    data_dir: str | os.PathLike[str] | None = None,
    *,
    skip_bad: bool = False,
    drop_missing: bool = False,
    file_format: str | None = None,
    log: Callable[[str], None] = print,
    **settings: Any,
) -> MotionBuilder:
    """Prepares a dataset or brings it up to date with its source, and returns its builder.

    A public dataset keeps the recordings whose source files are gone. `folder_motion`
    always mirrors its folder. If the whole source is empty or missing, nothing changes.

    Args:
        dataset: A TFDS name, with or without a config: "amass_motion/spl". With a
            version, as in "cmu_motion/raw:1.0.0", that one is kept if it is prepared.
        manual_dir: The download. By default, the one it was last prepared from.
        data_dir: Where TFDS keeps datasets. By default, TFDS's own choice. It may be an
            address such as gs://bucket/folder.
        skip_bad: Leave out bad files and list them, instead of stopping.
        drop_missing: Drop the recordings whose source files are gone. Also drop old data
            that was kept only for training runs that no longer exist.
        file_format: "tfrecord" for `tfds.load`, or "array_record" for
            `tfds.data_source`. By default the one in use, and at first "tfrecord".
        log: Receives progress messages.
        **settings: The builder's own arguments. By default, the last ones used.
    """
    check_name("file format", file_format or shards.FORMATS[0], shards.FORMATS)
    builder = find(dataset, data_dir)
    name, _, version = dataset.partition(":")
    if unknown := set(settings) - set(builder.SETTINGS):
        raise InputError(
            f"`{min(unknown)}` describes the files of folder_motion, not of {name}. "
            "A recipe's settings are changed with --set."
        )
    source = atomic.local(manual_dir).absolute() if manual_dir else None
    if builder.is_prepared() and source and not _has_files(builder, source):
        _check_same_folder(builder, source)
        log(f"{source} has no files for {name}, so the prepared data stays as it is.")

    def is_stale() -> bool:
        is_pinned = builder.is_outdated and str(builder.version) == version
        return not is_pinned and _is_stale(builder, source, settings, drop_missing)

    def is_in_other_format() -> bool:
        return file_format not in (None, builder.info.file_format.value)

    dataset_dir = builder.data_path.parent
    is_interrupted = staging.is_half_installed(dataset_dir)
    if not (is_interrupted or is_stale() or is_in_other_format() or drop_missing):
        return builder

    with staging.workshop(builder.data_dir_root, builder.name, log) as workshop:
        staging.finish_installing(dataset_dir, log)
        # Another process may have done the work while this one waited.
        builder = find(dataset, data_dir)
        if is_stale():
            log(_announcement(name, builder))
            source = _source_of(builder, source)
            settings = builder.info.metadata.get("settings", {}) | settings
            work = _work_folder(workshop, builder, settings)
            with atomic.staging_folder(workshop) as scratch:
                draft = type(builder)(
                    config=builder.builder_config,
                    data_dir=scratch,
                    file_format=file_format or builder.info.file_format,
                    skip_bad=skip_bad,
                    **settings,
                )
                previous = builder if _may_hold_more(builder, source) else None
                draft._build(
                    source, inventory.Inventory(work, previous, drop_missing, log)
                )
                staging.install(Path(draft.data_dir), dataset_dir, log)
            shutil.rmtree(work.parent, ignore_errors=True)
        elif file_format and is_in_other_format():
            log(f"Converting {builder.data_dir} to {file_format}.")
            with atomic.staging_folder(workshop) as scratch:
                copy = scratch / builder.name / str(builder.version)
                shards.convert(builder, file_format, copy)
                staging.install(copy, dataset_dir, log)
        if drop_missing:
            staging.drop_unclaimed(dataset_dir, log)
    return find(dataset, data_dir)


def find(dataset: str, data_dir: str | os.PathLike[str] | None) -> MotionBuilder:
    """The builder of the version in use, or of an older one that is named and prepared."""
    name, _, version = dataset.partition(":")
    builder_class, config = look_up("dataset", name, datasets())
    data_dir = data_dir and staging.data_folder(data_dir)
    try:
        builder = builder_class(config=config, data_dir=data_dir)
        if version in map(str, builder.supported_versions):
            named = builder_class(config=config, data_dir=data_dir, version=version)
            builder = named if named.is_prepared() else builder
        _ = builder.info.metadata  # It is read at its first use.
    except (ValueError, FileNotFoundError, json_format.ParseError) as error:
        raise InputError(
            f"The prepared {name} in {data_dir or 'the TFDS folder'} is damaged. "
            "Delete its folder there, and prepare it again."
        ) from error
    return builder


def _source_of(builder: MotionBuilder, given: Path | None) -> Path:
    """The source that was given, or else the one that is remembered."""
    if builder.SYNTHETIC:
        return Path()
    source = given or builder.info.metadata.get("source")
    if not source:
        raise InputError(
            f"{builder.info.full_name.rpartition('/')[0]} is not prepared yet: pass "
            f"`manual_dir`. {builder.MANUAL_DOWNLOAD_INSTRUCTIONS}"
        )
    return Path(source)


def _has_files(builder: MotionBuilder, source: Path) -> bool:
    paths = builder._source_files(source) if source.exists() else []
    # A link to nothing is what an unmounted disk leaves.
    there = (path for path in paths if path.exists())
    return builder.SYNTHETIC or not all(map(registry.is_companion, there))


def _check_same_folder(builder: MotionBuilder, empty: Path) -> None:
    """One folder's recordings must never pass for those of a mistyped other."""
    mirrored = Path(builder.info.metadata["source"])
    if not builder.ACCUMULATES and empty.resolve() != mirrored.resolve():
        cause = "found no recordings" if empty.exists() else "no such folder or file"
        raise InputError(f"{empty}: {cause}. {builder.MANUAL_DOWNLOAD_INSTRUCTIONS}")


def _is_stale(
    builder: MotionBuilder,
    given: Path | None,
    settings: dict[str, Any],
    drop_missing: bool,
) -> bool:
    source = _source_of(builder, given)
    if not (builder.is_prepared() and shards.are_there(builder)):
        if not source.exists():
            raise InputError(f"{source}: no such folder or file.")
        return True
    if builder.SYNTHETIC:
        return False
    stored = builder.info.metadata
    if stored["settings"] | settings != stored["settings"]:
        return True
    if not _has_files(builder, source):  # The download may be deleted once prepared.
        return False
    if builder.is_outdated:
        return True
    if builder.fingerprint(source) == stored["fingerprint"] and not drop_missing:
        return False
    outcomes = inventory.load(builder)
    if outcomes is None:
        return builder.fingerprint(source) != stored["fingerprint"]
    read = {outcome.stamp for outcome in outcomes}
    present = {job.stamp for job in jobs.plan(builder._source_files(source))}
    return present != read if drop_missing else not present <= read


def _may_hold_more(builder: MotionBuilder, source: Path) -> bool:
    """Whether it may have recordings that the source has not."""
    if not builder.is_prepared():
        return False
    stored = builder.info.metadata
    was_mirror = stored["format_version"] == 1  # Earlier releases never accumulated.
    return not was_mirror or builder.fingerprint(source) != stored["fingerprint"]


def _announcement(name: str, builder: MotionBuilder) -> str:
    target = builder.data_path.parent / str(builder.canonical_version)
    if builder.is_outdated:
        return f"Preparing {name} in {target}, beside version {builder.version}."
    why = ": its source or settings have changed" if builder.is_prepared() else ""
    return f"Preparing {name} in {target}{why}."


def _work_folder(
    workshop: Path, builder: MotionBuilder, settings: dict[str, Any]
) -> Path:
    """Unfinished work is of use only to the same readers with the same settings."""
    readers = (
        _WORK_VERSION,
        str(builder.canonical_version),
        sorted(settings.items()),
    )
    name = hashlib.sha256(ascii(readers).encode()).hexdigest()[:16]
    return workshop / f"work-{builder.builder_config_name or 'plain'}" / name
