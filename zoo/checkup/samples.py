"""Tiny forms of the models, and synthetic motion to try them on."""

from typing import Any

import keras

from zoo import models
from zoo_core import gaits
from zoo_core.formats import Recording

# As `from_keras` would store it. It is not built, which would start the devices.
_LAYERS = (
    keras.layers.InputLayer((4, 96), name="past"),
    keras.layers.Dense(96, name="dense"),
)
_NETWORK = {
    "module": "keras",
    "class_name": "Sequential",
    "config": {"name": "own", "layers": list(map(keras.layers.serialize, _LAYERS))},
    "build_config": {"input_shape": [None, 4, 96]},
}
_FUTURES = {"futures": 3, "input_frames": 6, "blocks": 1}
_FUTURES |= {"width": 8, "joint_width": 4, "future_width": 8}
# Options that make each model tiny. A new model must be added here.
TINY: dict[str, dict[str, Any]] = {
    "zero_velocity": {},
    "constant_velocity": {},
    "running_average": {},
    "ltd": {"width": 8, "blocks": 1},
    "tempo": {"width": 8, "blocks": 1, "input_frames": 12},
    "futures": _FUTURES,
    "sampler": _FUTURES | {"future_blocks": 1, "noise_size": 4},
    "simlpe": {"blocks": 2, "input_frames": 8},
    "hisrepitself": {"width": 8, "blocks": 1, "input_frames": 10, "query_frames": 4},
    "pgbig": {"width": 4, "stage_count": 2, "decoder_blocks": 1, "input_frames": 4},
    "stsgcn": {
        "widths": [8],
        "convolutions": 2,
        "input_frames": 4,
        "normalization": "pooled",
    },
    "network": {"network": _NETWORK, "input_frames": 4, "normalization": "pooled"},
    "rnn": {"units": 8, "input_units": 8, "head_units": 8, "input_frames": 5},
    "seq2seq": {"units": 8, "input_frames": 5},
    "quaternet": {"units": 8, "input_frames": 5},
    "pvred": {"units": 8, "input_frames": 5},
    "skelnet": {"widths": [8], "prior_widths": [8]},
    "crnn": {"units": 8, "widths": [8, 8]},
    "skel_tnet": {
        "skelnet": {"widths": [8], "prior_widths": [8]},
        "crnn": {"units": 8, "widths": [8, 8]},
        "widths": [8],
    },
    "symbolic": {
        "filters": 8,
        "blocks": 2,
        "forecaster_units": 8,
        "label_units": 4,
        "pose_units": 4,
        "input_frames": 5,
        "warm_up": 2,
    },
}


def tiny(name: str, **options: Any) -> models.Forecaster:
    """A model of ours at a tiny size. A user's own keeps its defaults."""
    defaults = {"skeleton": "h36m", "frame_rate": 25, "output_frames": 4}
    if name not in TINY and name in models.MODELS:
        fields = models.MODELS[name].Options.model_fields
        defaults = {k: v for k, v in defaults.items() if fields[k].is_required()}
    return models.create(name, **defaults | TINY.get(name, {}) | options)


def gait_recordings(seconds: float = 4) -> list[Recording]:
    return [
        Recording(gait, "synthetic", gait, gaits.generate(gait, seconds, seed=0))
        for gait in gaits.GAITS
    ]
