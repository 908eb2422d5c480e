"""The commands and their flags."""

from typing import NamedTuple

from absl import flags


class Command(NamedTuple):
    about: str
    required: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()


_DATA = ("manual_dir", "data_dir", "skip_bad", "frame_rate", "unit_mm")

COMMANDS = {
    "demo": Command(
        "Train, score and export a tiny model on synthetic gaits.", (), ("output_dir",)
    ),
    "list": Command("Show the datasets, models, recipes and protocols."),
    "prepare": Command("Turn a download into a TFDS dataset.", ("dataset",), _DATA),
    "train": Command(
        "Run a recipe, or resume it.",
        ("recipe", "workdir"),
        ("steps", "set", "device", *_DATA),
    ),
    "evaluate": Command(
        "Score models under a protocol.",
        ("model", "protocol"),
        ("json", "csv", "split", "action", "dataset", "device", *_DATA),
    ),
    "export": Command("Write a model as a SavedModel.", ("model", "output_dir")),
}


def define() -> flags.FlagValues:
    """A fresh set of flags, apart from those that libraries define globally."""
    values = flags.FlagValues()
    values.set_gnu_getopt()

    def text(name: str, about: str, default: str | None = None) -> None:
        flags.DEFINE_string(name, default, about, flag_values=values)

    def texts(name: str, about: str) -> None:
        flags.DEFINE_multi_string(name, [], about, flag_values=values)

    text("dataset", "A dataset, or dataset/config. evaluate needs it for 'general'.")
    text(
        "manual_dir", "The download: a folder or an archive. Remembered once prepared."
    )
    text("data_dir", "Where prepared datasets live; by default ~/tensorflow_datasets.")
    flags.DEFINE_bool(
        "skip_bad", False, "Leave out bad files, and list them.", flag_values=values
    )
    for name, about in {
        "frame_rate": "folder_motion: the rate of AMC files, which record none.",
        "unit_mm": "folder_motion: the length of a BVH unit; by default 10, a centimetre.",
    }.items():
        flags.DEFINE_float(name, None, about, flag_values=values)
    text("recipe", "The experiment to run; see the list command.")
    text("workdir", "The run's folder. The best model is left there as model.keras.")
    flags.DEFINE_integer(
        "steps",
        None,
        "Rescale the whole schedule to this many updates.",
        1,
        flag_values=values,
    )
    texts("set", "key=value: change the recipe or its model. Repeatable.")
    text("device", "auto (every GPU, if there is one), cpu or gpu.", "auto")
    texts(
        "model", "A baseline, a .keras file or a run's folder. evaluate takes several."
    )
    text("protocol", "How to score; see the list command.")
    text("split", "The split to score: test or validation.", "test")
    texts("action", "Score only this action. Repeatable.")
    text("json", "Also write the report to this JSON file.")
    text("csv", "Also write the report to this CSV file.")
    text("output_dir", "The folder to write to.")
    return values
