"""The commands and their flags."""

from collections.abc import Mapping
from typing import NamedTuple

from absl import flags


class Command(NamedTuple):
    """
    Attributes:
        required, optional: Its flags, with those that most people need first.
        helps: What a flag means here, where that is not its usual text.
        positional: The flags whose values may also follow the command's name, in order.
        needs_tensorflow: Without the flag --device, it then uses no GPU.
    """

    about: str
    required: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()
    needs_tensorflow: bool = True
    helps: Mapping[str, str] = {}
    positional: tuple[str, ...] = ()


FILE_SETTINGS = ("frame_rate", "unit_mm", "joint_names", "up", "animation", "subject")
_DATA = ("manual_dir", "data_dir", "import", "skip_bad", *FILE_SETTINGS)
_WINDOWS = ("split", "action", "dataset")

_FOLDER = "For the files of folder_motion:"
_DATA_HELPS = {
    "frame_rate": f"{_FOLDER} the rate of those that record none.",
    "joint_names": f"{_FOLDER} the names of unnamed points, or a layout such as coco17.",
    "up": f"{_FOLDER} their up axis, such as z or -y.",
    "animation": f"{_FOLDER} a glTF animation's name or index.",
    "subject": f"{_FOLDER} the person to read, where there are several.",
}
_LIVE_HELPS = {
    "model": "A preset, a run, or a .keras or .onnx file; by default tempo_general.",
    "frame_rate": "The rate of the --replay file, in place of its own.",
    "animation": "The glTF animation of the --replay file, by its name or index.",
    "subject": "The person to read in the --replay file.",
}

COMMANDS = {
    "demo": Command(
        "Forecast a generated walk with a shipped model.",
        (),
        ("output_dir", "import"),
        needs_tensorflow=False,
    ),
    "forecast": Command(
        "Continue a motion file, or each one in a folder, on its own rig.",
        ("input",),
        (
            *("output", "seconds", "at", "futures", "model", "include_past", "format"),
            *("seed", "radius", "show_mapping", "mapping", "up", "frame_rate"),
            *("unit_mm", "level", "joint_names", "animation", "subject", "import"),
        ),
        needs_tensorflow=False,
        helps={
            "model": "A preset, a baseline, a run, or a .keras or .onnx file; by default "
            "tempo_general. Repeatable.",
            "unit_mm": "The length of the file's unit in mm. By default it is the stated "
            "one, unless that gives no human body.",
        },
    ),
    "stream": Command(
        "Forecast live. Each line of JSON on standard input gets one line in answer.",
        (),
        (
            *("joint_names", "up", "ahead", "smoothing", "model", "radius", "mapping"),
            *("replay", "frame_rate", "animation", "subject", "import"),
        ),
        needs_tensorflow=False,
        helps=_LIVE_HELPS,
    ),
    "relay": Command(
        "Forecast live between a tracker and an avatar program that speak VMC.",
        (),
        (
            *("listen", "send", "ahead", "smoothing", "model", "replay", "up"),
            *("mapping", "joint_names", "frame_rate", "animation", "subject", "import"),
        ),
        needs_tensorflow=False,
        helps=_LIVE_HELPS,
    ),
    "list": Command(
        "Show the datasets, models, recipes, presets and protocols.",
        (),
        ("word", "import"),
        positional=("word",),
    ),
    "prepare": Command(
        "Turn a download into a TFDS dataset, or add it to one.",
        ("dataset",),
        (*_DATA[:2], "drop_missing", "file_format", *_DATA[2:]),
        helps=_DATA_HELPS | {"dataset": "The dataset's name, or dataset/config."},
    ),
    "train": Command(
        "Run a recipe, or resume it.",
        ("workdir",),
        ("recipe", "set", "steps", "seeds", "init", *_DATA[:3], "device", *_DATA[3:]),
        helps=_DATA_HELPS,
    ),
    "evaluate": Command(
        "Score models, or files of predictions, under a protocol.",
        ("protocol",),
        (
            *("model", "predictions", "published", "latex", "per_action", *_WINDOWS),
            *("json", "csv", "plot", *_DATA[:3], "device", *_DATA[3:]),
        ),
        helps=_DATA_HELPS
        | {
            "model": "A preset, a baseline, a run, a folder of seeds, a .keras or .onnx "
            "file, an author's PyTorch checkpoint, or hf://OWNER/NAME. Repeatable.",
        },
    ),
    "tables": Command(
        "Score our presets, and print them in a paper's table. Or list all tables.",
        (),
        ("paper", "table", "model", "output", "data_dir", "import"),
        helps={
            "model": "A model of your own, as one more row. A name with {action} stands "
            "for a model per action. Repeatable.",
            "output": "Write the table to this .md or .csv file instead. Repeatable.",
        },
        positional=("paper", "table"),
    ),
    "windows": Command(
        "Write a protocol's past poses, so that another program can predict from them.",
        ("protocol", "output"),
        (*_WINDOWS, *_DATA),
        helps=_DATA_HELPS
        | {
            "protocol": "The protocol whose windows to write.",
            "output": "The .npz file to write.",
            "split": "The split to write: test, which is the default, or validation.",
            "action": "Write only this action's windows. Repeatable.",
        },
    ),
    "export": Command(
        "Write a model as a SavedModel, or for ONNX or LiteRT, with a model card.",
        ("model", "output_dir"),
        ("format", "import"),
        helps={"format": "saved_model, which is the default, onnx or litert."},
    ),
    "publish": Command(
        "Export a finished run as a numbered version, score it and write its card.",
        ("workdir", "output_dir"),
        _DATA,
        helps=_DATA_HELPS
        | {
            "workdir": "The folder of the finished run.",
            "output_dir": "The folder of presets, such as hub_exports.",
        },
    ),
    "check": Command(
        "Try every model and preset on this machine's devices, without data.",
        (),
        ("device", "import"),
    ),
}


def define() -> flags.FlagValues:
    """A fresh set of flags, apart from those that libraries define globally."""
    values = flags.FlagValues()
    values.set_gnu_getopt()

    def text(name: str, about: str, default: str | None = None) -> None:
        flags.DEFINE_string(name, default, about, flag_values=values)

    def texts(name: str, about: str) -> None:
        flags.DEFINE_multi_string(name, [], about, flag_values=values)
        values[name].help = about  # Without the sentence that absl appends.

    def switch(name: str, about: str, default: bool = False) -> None:
        flags.DEFINE_bool(name, default, about, flag_values=values)

    def number(name: str, about: str, default: float | None = None) -> None:
        flags.DEFINE_float(name, default, about, flag_values=values)

    def whole(
        name: str, about: str, least: int | None = None, default: int | None = None
    ) -> None:
        flags.DEFINE_integer(name, default, about, least, flag_values=values)

    text(
        "input",
        "A motion file, or a folder of them: .bvh, .glb, .gltf, .vrma, .amc, .trc, .c3d, "
        ".csv, .npy, .npz, .pkl or .txt.",
    )
    texts(
        "output",
        "A .bvh, .glb, .gltf, .vrma, .trc, .npz, .csv, .png, .pdf, .svg, .gif or .html "
        "file. If the input is a folder, so is the output. Repeatable.",
    )
    number(
        "seconds", "The seconds to forecast; by default 1, or 2 with --futures.", 1.0
    )
    whole(
        "futures", "Write this many futures. The default model is then futures_general."
    )
    whole("seed", "The random seed of the futures; by default 0.", least=0, default=0)
    number("radius", "Also give the prediction radius of this coverage, such as 0.9.")
    number("at", "Forecast from this second of the clip, and report the error.")
    number("ahead", "The seconds to forecast after each frame; by default 0.1.", 0.1)
    number("smoothing", "Fade corrections in over these seconds, such as 0.03.", 0.0)
    text("replay", "Play this motion file in place of a tracker.")
    text(
        "listen",
        "The port, or HOST:PORT, to listen on. Trackers often occupy the default, 39540.",
        "39540",
    )
    text("send", "The avatar program's port, or HOST:PORT; by default 39539.", "39539")
    switch("include_past", "Write the observed frames before the future ones.")
    text(
        "format",
        "For a folder, the kind of output; by default bvh.",
        "bvh",
    )
    switch(
        "level", "Level a tilted capture for the model. --nolevel turns this off.", True
    )
    switch("show_mapping", "Print how the rig's joints map to the common body.")
    text("mapping", "A JSON file that overrides the mapping of some joints.")
    text(
        "up",
        "The file's up axis, such as z or -y. By default we find it from the body.",
    )
    text(
        "joint_names",
        "The names of unnamed points: a list with commas, a file, or the layout mediapipe, "
        "coco17, h36m17, humaneva15, openpose25, kinect, zed38, soma30, humanml3d, smpl22 "
        "or smpl.",
    )
    text("animation", "A glTF animation's name or index; by default the longest.")
    text("subject", "The person to read, in a file that has several.")
    text("dataset", "The dataset, which the general protocols need.")
    text("manual_dir", "The download: a folder or an archive. It is remembered.")
    text("data_dir", "Where prepared datasets live; by default ~/tensorflow_datasets.")
    switch("skip_bad", "Leave out bad files, and list them.")
    switch("drop_missing", "Drop the prepared recordings whose source is gone.")
    text(
        "file_format",
        "tfrecord for tfds.load, or array_record for tfds.data_source. It is remembered.",
    )
    number(
        "frame_rate",
        "The input's frame rate, in place of any that it records.",
    )
    number("unit_mm", f"{_FOLDER} the length of a BVH unit; by default 10 mm.")
    text(
        "recipe",
        "The experiment: a name from list recipes, a .toml file, or a preset's version such "
        "as ltd_h36m/1. By default the one begun in --workdir, or else tempo_folder, on "
        "the files in --manual_dir.",
        "tempo_folder",
    )
    text(
        "init",
        "Fine-tune this preset, run, .keras file or author's checkpoint. Without --recipe, "
        "on the files in --manual_dir.",
    )
    text("workdir", "The run's folder. The best model is left there as model.keras.")
    whole("steps", "Rescale the whole schedule to this many updates.", least=1)
    text("seeds", "Make a run for each of these seeds, such as 0,1,2, under --workdir.")
    texts(
        "import",
        "A Python file or module with your own models, layers or datasets. Repeatable.",
    )
    texts("set", "Change a setting of the recipe, as in --set=width=128. Repeatable.")
    text(
        "word",
        "Show one kind, or the entries that have this word. The flag's name can be left "
        "out, as in: list presets.",
    )
    text("device", "auto (every GPU, if there is one), cpu or gpu.", "auto")
    texts(
        "model",
        "A preset, a run, a .keras file, an author's PyTorch checkpoint, or hf://OWNER/NAME.",
    )
    texts(
        "predictions",
        "An .npy or .npz file of forecasts, made from the output of windows. Repeatable.",
    )
    text("protocol", "The protocol to score under. The command list shows all.")
    text(
        "split",
        "The split to score: test, which is the default, or validation.",
        "test",
    )
    texts("action", "Score only this action. Repeatable.")
    switch("published", "Add the published rows that were scored under this protocol.")
    text("latex", "Also write the closing table to this file, for LaTeX's booktabs.")
    switch(
        "per_action", "Give each action its columns in that table, as --action does."
    )
    text("paper", "The paper. The flag's name can be left out, as in: tables ltd 2.")
    text("table", "Its table's number; by default 1.", "1")
    text("json", "Also write the report to this JSON file.")
    text("csv", "Also write the report to this CSV file.")
    text(
        "plot", "Also draw the error, and any PCK or speed, in this .png, .svg or .pdf."
    )
    text("output_dir", "The folder to write to.")
    return values
