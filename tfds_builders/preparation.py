"""Preparing a dataset when it is missing or stale, all at once or not at all."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import tensorflow_datasets as tfds
from google.protobuf import json_format

from tfds_builders import staging
from tfds_builders.base import MotionBuilder
from zoo_core import atomic
from zoo_core.errors import InputError, look_up


def datasets() -> dict[str, tuple[type[MotionBuilder], str | None]]:
    """Each dataset name, bare and with every config, to its builder and config."""
    table: dict[str, tuple[type[MotionBuilder], str | None]] = {}
    for builder in MotionBuilder.__subclasses__():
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
    log: Callable[[str], None] = print,
    **settings: Any,
) -> MotionBuilder:
    """Returns the builder of a dataset that is prepared and matches its source.

    Args:
        dataset: A TFDS name, with or without a config: "amass_motion/spl". With a
            version, as in "cmu_motion/raw:1.0.0", that one is kept if it is prepared.
        manual_dir: The download. By default, the one it was last prepared from.
        data_dir: Where TFDS keeps datasets. By default, TFDS's own choice. It may be an
            address such as gs://bucket/folder.
        skip_bad: Leave out bad files and list them, instead of stopping.
        log: Receives progress messages.
        **settings: The builder's own arguments. By default, the last ones used.
    """
    dataset, _, version = dataset.partition(":")
    builder_class, config = look_up("dataset", dataset, datasets())
    if unknown := set(settings) - set(builder_class.SETTINGS):
        raise InputError(
            f"`{min(unknown)}` describes the files of folder_motion, not of {dataset}. "
            "A recipe's settings are changed with --set."
        )
    data_dir = data_dir and staging.data_folder(data_dir)
    source = atomic.local(manual_dir).absolute() if manual_dir else None

    def current(version: str | None = None) -> MotionBuilder:
        try:
            builder = builder_class(config=config, data_dir=data_dir, version=version)
            _ = builder.info.metadata  # It is read at its first use.
            return builder
        except (ValueError, FileNotFoundError, json_format.ParseError) as error:
            raise InputError(
                f"The prepared {dataset} in {data_dir or 'the TFDS folder'} is damaged. "
                "Delete its folder there, and prepare it again."
            ) from error

    builder = current()
    is_supported = version in map(str, builder.supported_versions)
    if is_supported and current(version).is_prepared():
        return current(version)
    if not _needs_preparing(builder, source, settings):
        return builder
    stored = builder.info.metadata
    if not builder.SYNTHETIC:
        source = source or (stored.get("source") and Path(stored["source"]))
        if not source:
            raise InputError(
                f"{dataset} is not prepared yet: pass `manual_dir`. "
                f"{builder.MANUAL_DOWNLOAD_INSTRUCTIONS}"
            )
        if not source.exists():
            raise InputError(f"{source}: no such folder or file.")
        settings = stored.get("settings", {}) | settings

    with staging.workshop(builder.data_dir_root, builder.name) as scratch:
        # Another process may have done the work while this one waited.
        if _needs_preparing(builder := current(), source, settings):
            newest = current(str(builder.canonical_version))
            changed = newest.is_prepared()
            why = ": its source or settings have changed" if changed else ""
            log(f"Preparing {dataset} in {newest.data_dir}{why}.")
            draft = builder_class(
                config=config,
                data_dir=scratch,
                file_format=builder.info.file_format,
                skip_bad=skip_bad,
                **settings,
            )
            download = tfds.download.DownloadConfig(manual_dir=source)
            draft.download_and_prepare(download_config=download)
            has_configs = bool(builder.BUILDER_CONFIGS)
            staging.install(draft.data_dir, newest.data_dir, has_configs)
    return current()


def _needs_preparing(
    builder: MotionBuilder, source: Path | None, settings: dict[str, Any]
) -> bool:
    if not builder.is_prepared():
        return True
    splits = builder.info.splits.values()
    if not all(path.exists() for split in splits for path in split.filepaths):
        return True
    if builder.SYNTHETIC:
        return False
    stored = builder.info.metadata
    if stored["settings"] | settings != stored["settings"]:
        return True
    if source is None:
        source = Path(stored["source"])
        if not source.exists():  # The download may be deleted once it is prepared.
            return False
    return builder.is_outdated or builder.fingerprint(source) != stored["fingerprint"]
