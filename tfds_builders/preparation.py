"""Preparing a dataset when it is missing or stale, all at once or not at all."""

import contextlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import filelock
import tensorflow_datasets as tfds
from google.protobuf import json_format

from tfds_builders.base import MotionBuilder
from zoo import atomic
from zoo.errors import InputError, look_up


def datasets() -> dict[str, tuple[type[MotionBuilder], str | None]]:
    """Each dataset name, bare and with every config, to its builder and config."""
    table: dict[str, tuple[type[MotionBuilder], str | None]] = {}
    for builder in MotionBuilder.__subclasses__():
        table[builder.name] = (builder, None)
        for config in builder.BUILDER_CONFIGS:
            table[f"{builder.name}/{config.name}"] = (builder, config.name)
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
        dataset: A TFDS name, with or without a config: "amass_motion/spl".
        manual_dir: The download. By default, the one it was last prepared from.
        data_dir: Where TFDS keeps datasets. By default, TFDS's own choice.
        skip_bad: Leave out bad files and list them, instead of stopping.
        log: Receives progress messages.
        **settings: The builder's own arguments. By default, the last ones used.
    """
    builder_class, config = look_up("dataset", dataset, datasets())
    if unknown := set(settings) - set(builder_class.SETTINGS):
        raise InputError(
            f"--{min(unknown)} describes the files of folder_motion, not of {dataset}. "
            "A recipe's settings are changed with --set."
        )
    data_dir = data_dir and Path(data_dir).expanduser()
    source = Path(manual_dir).expanduser().absolute() if manual_dir else None

    def current() -> MotionBuilder:
        try:
            builder = builder_class(config=config, data_dir=data_dir)
            _ = builder.info.metadata  # It is read at its first use.
            return builder
        except (ValueError, FileNotFoundError, json_format.ParseError) as error:
            raise InputError(
                f"The prepared {dataset} in {data_dir or 'the TFDS folder'} is damaged. "
                "Delete its folder there, and prepare it again."
            ) from error

    builder = current()
    if not _needs_preparing(builder, source, settings):
        return builder
    stored = builder.info.metadata
    if not builder.SYNTHETIC:
        source = source or (stored.get("source") and Path(stored["source"]))
        if not source:
            raise InputError(
                f"{dataset} is not prepared yet: pass --manual_dir. "
                f"{builder.MANUAL_DOWNLOAD_INSTRUCTIONS}"
            )
        if not source.exists():
            raise InputError(f"{source}: no such folder or file.")
        settings = stored.get("settings", {}) | settings

    root = Path(builder.data_dir_root)
    workshop = root / f".preparing-{builder.name}"
    workshop.mkdir(parents=True, exist_ok=True)
    with filelock.FileLock(workshop / "lock"):
        # Another process may have done the work while this one waited.
        if _needs_preparing(builder := current(), source, settings):
            changed = builder.is_prepared()
            why = ": its source or settings have changed" if changed else ""
            log(f"Preparing {dataset} in {builder.data_dir}{why}.")
            atomic.remove_leftovers(workshop)
            with atomic.staging_folder(workshop) as staging:
                draft = builder_class(
                    config=config, data_dir=staging, skip_bad=skip_bad, **settings
                )
                draft.download_and_prepare(
                    download_config=tfds.download.DownloadConfig(manual_dir=source)
                )
                _install(
                    Path(draft.data_dir),
                    Path(builder.data_dir),
                    bool(builder.builder_config),
                )
    return current()


def _needs_preparing(
    builder: MotionBuilder, source: Path | None, settings: dict[str, Any]
) -> bool:
    if not builder.is_prepared():
        return True
    if not all(
        path.exists() for s in builder.info.splits.values() for path in s.filepaths
    ):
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
    return builder.fingerprint(source) != stored["fingerprint"]


def _install(draft: Path, target: Path, has_configs: bool) -> None:
    with atomic.replacing(target) as path:
        draft.rename(path)
    if has_configs:  # This small folder tells `tfds.load` which config is the default.
        with contextlib.suppress(OSError):
            (draft.parents[1] / ".config").rename(target.parents[1] / ".config")
