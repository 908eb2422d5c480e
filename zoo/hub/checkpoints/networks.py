"""From the keys and shapes of the authors' weights to our models."""

import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from zoo.hub.checkpoints.reading import read_weights
from zoo.models import Forecaster, create
from zoo_core.errors import InputError, some

_ACCEPTED = (
    "Accepted are the authors' checkpoints of LTD, siMLPe, HisRepItself, PGBIG and "
    "STS-GCN for the 22 joint positions of Human3.6M, and of LTD and HisRepItself for its "
    "48 angles."
)
_JOINTS = 22
_CHANNELS = 3 * _JOINTS
_REPRESENTATIONS = {_CHANNELS: "positions", 48: "axis_angle"}
_NORM = {
    "weight": "gamma",
    "bias": "beta",
    "running_mean": "mean",
    "running_var": "variance",
}


class _Network(NamedTuple):
    """A model's name and options, and what had to be assumed to choose them."""

    model: str
    options: dict[str, Any]
    assumed: str = ""


class _Weights:
    """The file's arrays, which are checked and moved to our weights' paths one by one."""

    def __init__(self, arrays: dict[str, np.ndarray]) -> None:
        self.left = {k: v for k, v in arrays.items() if "num_batches_tracked" not in k}
        self.ours: dict[str, np.ndarray] = {}

    def shape(self, key: str, rank: int) -> tuple[int, ...]:
        if key not in self.left:
            raise ValueError(f"it lacks '{key}'")
        if len(shape := self.left[key].shape) != rank or 0 in shape:
            raise ValueError(f"'{key}' has the shape {list(shape)}")
        return shape

    def count(self, pattern: str, first: int = 0) -> int:
        """How many numbers in a row make `pattern` a key."""
        return next(
            n for n in itertools.count() if pattern.format(first + n) not in self.left
        )

    def move(
        self, key: str, path: str, *shape: int, axes: Sequence[int] | None = None
    ) -> None:
        """`axes` transposes it. It is then reshaped to our weight's shape."""
        if (found := self.shape(key, len(shape))) != shape:
            raise ValueError(f"'{key}' has the shape {list(found)}, not {list(shape)}")
        array = self.left.pop(key)
        if not np.isfinite(array).all():
            raise ValueError(f"'{key}' holds a NaN or an infinity")
        self.ours[path] = array.transpose(axes) if axes else array

    def move_norm(self, key: str, path: str, size: int) -> None:
        for theirs, ours in _NORM.items():
            self.move(f"{key}.{theirs}", f"{path}/{ours}", size)

    def move_dense(self, key: str, path: str, units: int, *inputs: int) -> None:
        """PyTorch's kernel is out, in and then any image axes; Keras's is the reverse."""
        axes = [*range(2, len(inputs) + 1), 1, 0]
        self.move(f"{key}.weight", f"{path}/kernel", units, *inputs, axes=axes)
        self.move(f"{key}.bias", f"{path}/bias", units)


def open_checkpoint(path: Path) -> Forecaster:
    """Our model with the file's weights. Its `notes` say what had to be assumed."""
    weights = _Weights(read_weights(path))
    known = next((key for key in _NETWORKS if key in weights.left), None)
    if known is None:
        found = f"the weights {some(weights.left, 4)}" if weights.left else "no weights"
        raise InputError(f"{path}: a PyTorch file with {found}. {_ACCEPTED}")
    title, translate = _NETWORKS[known]
    try:
        network = translate(weights)
        if weights.left:
            raise ValueError(f"it also has {some(weights.left, 3)}")
        model = create(network.model, skeleton="h36m", frame_rate=25, **network.options)
    except ValueError as error:
        fault = str(error).rstrip(".")
        raise InputError(
            f"{path}: it looks like {title}, but {fault}. {_ACCEPTED}"
        ) from error
    for weight in model.weights:
        if weight is not model.adapted and not weight.path.startswith("codec/"):
            weight.assign(weights.ours[weight.path].reshape(weight.shape))
    if network.assumed:
        model.notes = (f"{title}'s weights do not fix the horizon. {network.assumed}",)
    return model


def _hidden_layers(blocks: int) -> list[tuple[str, str]]:
    """The keys of LTD's graph layers and of their batch norms, in the order of ours."""
    inner = [
        (f"gcbs.{n}.gc{k}", f"gcbs.{n}.bn{k}") for n in range(blocks) for k in (1, 2)
    ]
    return [("gc1", "bn1"), *inner]


def _graph_network(weights: _Weights, prefix: str) -> tuple[int, int, dict[str, Any]]:
    """Moves LTD's network. Returns its nodes, its input's width, and its options."""
    inputs, width = weights.shape(f"{prefix}gc1.weight", 2)
    nodes, _ = weights.shape(f"{prefix}gc1.att", 2)
    if nodes not in _REPRESENTATIONS:
        raise ValueError(f"it has {nodes} channels")
    blocks = weights.count(prefix + "gcbs.{}.gc1.weight")

    def move_layer(key: str, path: str, features: int, units: int) -> None:
        weights.move(f"{prefix}{key}.weight", f"{path}/kernel", features, units)
        weights.move(f"{prefix}{key}.att", f"{path}/adjacency", nodes, nodes)
        weights.move(f"{prefix}{key}.bias", f"{path}/bias", units)

    for n, (layer, norm) in enumerate(_hidden_layers(blocks)):
        move_layer(layer, f"hidden_{n}/linear", width if n else inputs, width)
        weights.move_norm(prefix + norm, f"hidden_{n}/norm", nodes * width)
    move_layer("gc7", "head", width, inputs)
    options = {
        "representation": _REPRESENTATIONS[nodes],
        "width": width,
        "blocks": blocks,
    }
    return nodes, inputs, options


def _assumed(past: int, future: int, reason: str) -> str:
    return f"Assumed: it reads {past} frames and gives {future} at a time, {reason}."


def _released_horizon(coefficients: int) -> int:
    """The authors keep up to 20 coefficients for 10 frames, and up to 35 for 25."""
    if coefficients > 200:
        raise ValueError(f"it has {coefficients} DCT coefficients")
    return 10 if coefficients <= 20 else max(25, coefficients - 10)


def _ltd(weights: _Weights) -> _Network:
    _, coefficients, options = _graph_network(weights, "")
    frames = _released_horizon(coefficients)
    options |= {"coefficients": coefficients, "output_frames": frames}
    reason = f"as the authors do with {coefficients} DCT coefficients"
    return _Network("ltd", options, _assumed(10, frames, reason))


def _hisrepitself(weights: _Weights) -> _Network:
    nodes, inputs, options = _graph_network(weights, "gcn.")
    if inputs % 2:
        raise ValueError(f"its network reads an odd number of coefficients, {inputs}")
    width = options["width"]
    for theirs, ours in ("convQ", "query"), ("convK", "key"):
        for n, (features, taps) in enumerate([(nodes, 6), (width, 5)]):
            path = f"attention/dense_{ours}_{n}/kernel"
            weights.move(
                f"{theirs}.{2 * n}.weight", path, width, features, taps, axes=[2, 1, 0]
            )
    frames = _released_horizon(inputs // 2)
    options |= {"coefficients": inputs // 2, "output_frames": frames}
    reason = f"as the authors do with {inputs // 2} DCT coefficients"
    return _Network("hisrepitself", options, _assumed(50, frames, reason))


def _simlpe(weights: _Weights) -> _Network:
    # The released files and the released code name the blocks differently.
    is_released = "motion_transformer.transformer.0.fc0.fc.weight" in weights.left
    prefix = "motion_transformer.transformer" if is_released else "motion_mlp.mlps"
    weights.move_dense("motion_fc_in", "dense_first", _CHANNELS, _CHANNELS)
    weights.move_dense("motion_fc_out", "dense_last", _CHANNELS, _CHANNELS)
    frames, _ = weights.shape(f"{prefix}.0.fc0.fc.weight", 2)
    blocks = weights.count(prefix + ".{}.fc0.fc.weight")
    for n in range(blocks):
        weights.move_dense(f"{prefix}.{n}.fc0.fc", f"dense_{n}", frames, frames)
        for theirs, ours in ("alpha", "gamma"), ("beta", "beta"):
            weights.move(
                f"{prefix}.{n}.norm0.{theirs}", f"norm_{n}/{ours}", 1, _CHANNELS, 1
            )
    options = {"input_frames": frames, "blocks": blocks}
    return _Network("simlpe", options, _assumed(frames, 10, "as on Human3.6M"))


def _pgbig(weights: _Weights) -> _Network:
    _, width = weights.shape("gcn_encoder1.gc1.weight_c", 2)
    length, _ = weights.shape("gcn_encoder1.gc1.weight_seq", 2)
    options = {
        "width": width,
        "output_frames": length - 10,
        "stage_count": weights.count("gcn_encoder{}.gc1.att", first=1),
        "encoder_blocks": weights.count("gcn_encoder1.gcbs.{}.gc1.att"),
        "decoder_blocks": weights.count("gcn_decoder1.gcbs.{}.gc1.att"),
    }

    def move_part(
        key: str, path: str, blocks: int, inputs: int, outputs: int, time: int
    ) -> None:
        def move_layer(layer: str, place: str, features: int, units: int) -> None:
            layer = f"{key}.{layer}"
            place = f"{path}/{place}"
            weights.move(f"{layer}.att", f"{place}/adjacency", _JOINTS, _JOINTS)
            weights.move(
                f"{layer}.weight_c", f"{place}/kernel", features, units, axes=[1, 0]
            )
            weights.move(f"{layer}.weight_seq", f"{place}/time_kernel", time, time)
            weights.move(f"{layer}.bias", f"{place}/bias", time)

        for n, (layer, norm) in enumerate(_hidden_layers(blocks)):
            move_layer(layer, f"hidden_{n}/linear", width if n else inputs, width)
            size = width * _JOINTS * time
            weights.move_norm(f"{key}.{norm}", f"{path}/hidden_{n}/norm", size)
        move_layer("gc7", "head", width, outputs)
        weights.move(
            f"{key}.reshape_conv.weight", f"{path}/shortcut", outputs, inputs, 1, 1
        )
        weights.move(f"{key}.reshape_conv.bias", f"{path}/bias", outputs)
        for (
            unused
        ) in _NORM:  # The authors' network has this batch norm, and never calls it.
            weights.left.pop(f"{key}.bn2.{unused}", None)

    for n in range(options["stage_count"]):
        blocks = options["encoder_blocks"]
        move_part(f"gcn_encoder{n + 1}", f"encoder_{n}", blocks, 3, width, length)
        blocks = options["decoder_blocks"]
        move_part(f"gcn_decoder{n + 1}", f"decoder_{n}", blocks, width, 3, 2 * length)
    reason = f"which make up its {length} DCT coefficients"
    return _Network("pgbig", options, _assumed(10, length - 10, reason))


def _stsgcn(weights: _Weights) -> _Network:
    _, past, _ = weights.shape("st_gcnns.0.gcn.T", 3)
    widths = [3]
    for n in range(weights.count("st_gcnns.{}.gcn.T")):
        key = f"st_gcnns.{n}"
        path = f"encoder_{n}"
        units = weights.shape(f"{key}.tcn.0.weight", 4)[0]
        for theirs, ours, shape in (
            ("T", "time_adjacency", (_JOINTS, past, past)),
            ("A", "joint_adjacency", (past, _JOINTS, _JOINTS)),
        ):
            weights.move(
                f"{key}.gcn.{theirs}", f"{path}/linear/{ours}", *shape, axes=[0, 2, 1]
            )
        for theirs, ours, norm in (
            ("tcn", "linear", "norm"),
            ("residual", "dense_shortcut", "shortcut_norm"),
        ):
            weights.move_dense(
                f"{key}.{theirs}.0", f"{path}/{ours}", units, widths[-1], 1, 1
            )
            weights.move_norm(f"{key}.{theirs}.1", f"{path}/{norm}", units)
        weights.move(f"{key}.prelu.weight", f"{path}/slope", 1)
        widths.append(units)
    if widths[-1] != 3:
        raise ValueError(f"its last graph layer has {widths[-1]} channels, not 3")
    future = weights.shape("txcnns.0.block.0.weight", 4)[0]
    count = weights.count("txcnns.{}.block.0.weight")
    for n in range(count):
        key = f"txcnns.{n}.block"
        weights.move_dense(
            f"{key}.0", f"decoder_{n}/linear", future, future if n else past, 3, 3
        )
        weights.move_norm(f"{key}.1", f"decoder_{n}/norm", future)
        weights.move(f"prelus.{n}.weight", f"decoder_{n}/slope", 1)
    lengths = {"input_frames": past, "output_frames": future}
    return _Network("stsgcn", lengths | {"widths": widths[1:-1], "convolutions": count})


# A key that only this network has, its title, and its translation.
_NETWORKS = {
    "gc1.weight": ("LTD", _ltd),
    "convQ.0.weight": ("HisRepItself", _hisrepitself),
    "motion_fc_in.weight": ("siMLPe", _simlpe),
    "gcn_encoder1.gc1.att": ("PGBIG", _pgbig),
    "st_gcnns.0.gcn.T": ("STS-GCN", _stsgcn),
}
