"""The commands and their flags."""

from typing import NamedTuple

from absl import flags


class Command(NamedTuple):
    about: str
    required: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()
    needs_tensorflow: bool = True  # Without the flag --device, it then uses no GPU.


FILE_SETTINGS = ("frame_rate", "unit_mm", "joint_names", "up", "animation", "subject")
_DATA = ("manual_dir", "data_dir", "skip_bad", *FILE_SETTINGS)
_WINDOWS = ("split", "action", "dataset", *_DATA)

COMMANDS = {
    "demo": Command(
        "Forecast a generated walk with a shipped model.",
        (),
        ("output_dir",),
        needs_tensorflow=False,
    ),
    "forecast": Command(
        "Continue a motion file, or each one in a folder, on its own rig.",
        ("input",),
        (
            *("output", "seconds", "at", "include_past", "model", "format"),
            *("show_mapping", "mapping", "up", "frame_rate", "joint_names"),
            *("animation", "subject", "futures", "seed", "radius"),
        ),
        needs_tensorflow=False,
    ),
    "stream": Command(
        "Forecast live: a JSON line out for each JSON line in.",
        (),
        (
            *("joint_names", "up", "ahead", "smoothing", "model", "mapping"),
            *("replay", "frame_rate", "animation", "subject", "radius"),
        ),
        needs_tensorflow=False,
    ),
    "relay": Command(
        "Forecast live between a tracker and an avatar program that speak VMC.",
        (),
        (
            *("listen", "send", "ahead", "smoothing", "model", "replay", "up"),
            *("mapping", "joint_names", "frame_rate", "animation", "subject"),
        ),
        needs_tensorflow=False,
    ),
    "list": Command(
        "Show the datasets, models, recipes, presets and protocols.", (), ("word",)
    ),
    "prepare": Command(
        "Turn a download into a TFDS dataset, or add it to one.",
        ("dataset",),
        (*_DATA, "drop_missing", "file_format"),
    ),
    "train": Command(
        "Run a recipe, or resume it.",
        ("workdir",),
        ("recipe", "init", "steps", "set", "device", *_DATA),
    ),
    "evaluate": Command(
        "Score models, or files of predictions, under a protocol.",
        ("protocol",),
        ("model", "predictions", "json", "csv", "plot", "device", *_WINDOWS),
    ),
    "windows": Command(
        "Write a protocol's past poses, for a model elsewhere to predict from.",
        ("protocol", "output"),
        _WINDOWS,
    ),
    "export": Command(
        "Write a model as a SavedModel, or for ONNX or LiteRT.",
        ("model", "output_dir"),
        ("format",),
    ),
    "publish": Command(
        "Export a finished run as a numbered version, score it and write its card.",
        ("workdir", "output_dir"),
        _DATA,
    ),
    "check": Command(
        "Try every model and preset on this machine's devices, without data.",
        (),
        ("device",),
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

    def switch(name: str, about: str) -> None:
        flags.DEFINE_bool(name, False, about, flag_values=values)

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
        "A .bvh, .glb, .gltf, .vrma, .trc, .npz, .csv, .png, .gif or .html file; a folder "
        "for a folder. Repeatable. For windows, one .npz file.",
    )
    number("seconds", "How far ahead; by default 1, or 2 with --futures.", 1.0)
    whole("futures", "Write this many futures, by default of futures_general.")
    whole("seed", "Which futures are drawn; by default 0.", least=0, default=0)
    number("radius", "Also give the prediction radius of this coverage, such as 0.9.")
    number("at", "Forecast from this second of the clip, and report the error.")
    number("ahead", "The seconds to forecast after each frame; by default 0.1.", 0.1)
    number("smoothing", "Fade corrections in over these seconds, such as 0.03.", 0.0)
    text("replay", "Play this motion file in place of a tracker.")
    text("listen", "The port, or HOST:PORT, to hear on; by default 39540.", "39540")
    text("send", "The avatar program's port, or HOST:PORT; by default 39539.", "39539")
    switch("include_past", "Write the observed frames before the future ones.")
    text(
        "format",
        "For forecast of a folder, the kind of output; by default bvh. For export, "
        "saved_model (the default), onnx or litert.",
        "bvh",
    )
    switch("show_mapping", "Print which of the rig's joints are the body's.")
    text("mapping", "A JSON file that overrides some of that mapping.")
    text("up", "The file's up axis, such as z or -y; by default where the body is up.")
    text(
        "joint_names",
        "For unnamed points: names with commas, a file of them, or a layout: mediapipe, "
        "coco17, h36m17, openpose25, kinect, zed38, soma30, humanml3d, smpl22 or smpl.",
    )
    text("animation", "A glTF animation's name or index; by default the longest.")
    text("subject", "The person to read, in a file that has several.")
    text("dataset", "A dataset, or dataset/config. evaluate needs it for 'general'.")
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
        "The rate of files that record none. In forecast, it also overrides theirs.",
    )
    number("unit_mm", "folder_motion: the length of a BVH unit; by default 10 mm.")
    text(
        "recipe",
        "The experiment; see list. By default the one begun in --workdir, or else "
        "tempo_folder, on the files in --manual_dir.",
        "tempo_folder",
    )
    text(
        "init",
        "Fine-tune this preset, run or .keras file. Without --recipe, on the files in "
        "--manual_dir.",
    )
    text("workdir", "The run's folder. The best model is left there as model.keras.")
    whole("steps", "Rescale the whole schedule to this many updates.", least=1)
    texts("set", "Change a setting of the recipe, as in --set=width=128. Repeatable.")
    text(
        "word",
        "Show one kind, or the entries that have this word. The flag's name can be left "
        "out, as in: list presets.",
    )
    text("device", "auto (every GPU, if there is one), cpu or gpu.", "auto")
    texts(
        "model",
        "A preset, a baseline, a .keras or .onnx file, or a run. export takes only one.",
    )
    texts(
        "predictions", "An .npy or .npz file of futures for those windows. Repeatable."
    )
    text("protocol", "How to score; see the list command.")
    text("split", "The split to score: test or validation.", "test")
    texts("action", "Score only this action. Repeatable.")
    text("json", "Also write the report to this JSON file.")
    text("csv", "Also write the report to this CSV file.")
    text(
        "plot", "Also draw the error, and any PCK or speed, in this .png, .svg or .pdf."
    )
    text("output_dir", "The folder to write to.")
    return values
