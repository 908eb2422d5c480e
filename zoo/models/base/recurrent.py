"""What the recurrent models share: a stack of cells, and a dense or an SPL head."""

from typing import Literal

import numpy as np
from keras import ops

from zoo.backend import State, Step, Tensor
from zoo.layers import StructuredPrediction
from zoo.layers.dense import Dense, dense, silence
from zoo.layers.dropout import Dropout
from zoo.layers.recurrent import Recurrent
from zoo.layers.tensors import join_joints
from zoo.models.base.autoregressive import Autoregressive, AutoregressiveOptions
from zoo.settings import Count, Positive, Rate
from zoo_core.errors import InputError


class RecurrentOptions(AutoregressiveOptions):
    """
    Attributes:
        cell, units, layers: The recurrent stack.
        input_dropout: On the network's input, not on the residual path.
        head: A "dense" output layer, or "spl", the structured prediction layer.
        head_units: The width of a hidden ReLU layer in the dense head, if any.
        spl_units, connections, hierarchy: See `StructuredPrediction`.
        zero_start: Start as the zero-velocity baseline, which speeds up short runs.
        step_size: The unit, in normalised values, of the head's output and of any velocity
            input. It only rescales weights, but near a frame's true step they learn faster.
    """

    cell: Literal["gru", "lstm"] = "gru"
    units: Count = 1024
    layers: Count = 1
    input_dropout: Rate = 0.0
    head: Literal["dense", "spl"] = "dense"
    head_units: Count | None = None
    spl_units: Count = 64
    connections: Literal["dense", "sparse"] = "dense"
    hierarchy: Literal["kinematic", "independent", "random", "reverse"] = "kinematic"
    zero_start: bool = False
    step_size: Positive = 1.0


class RecurrentForecaster(Autoregressive):
    """One stack reads the past and then its own forecasts; the head adds to each pose.

    `_features` and `_next_poses` take whole sequences `[batch, time, ...]`, so the
    past and a teacher-forced future each go through in one call. They may update `state`,
    a dict.
    """

    PYTORCH = False  # Which framework's cell and initial weights the paper had.
    HEAD_LIMIT: float | None = None  # Of the dense head's first weights; else Glorot.

    def _create_layers(self) -> None:
        super()._create_layers()
        options = self.options
        self.input_dropout = Dropout(options.input_dropout, name="input_dropout")
        self.cells = [
            Recurrent(options.cell, options.units, self.PYTORCH, name=f"cell_{n}")
            for n in range(options.layers)
        ]
        self.hidden = self.spl = self.head = None
        width = len(self.actions)
        if options.head == "dense":
            width += self.codec.width
            if options.head_units:
                self.hidden = Dense(options.head_units, "relu", name="dense_hidden")
        elif self.space.root == "steps":
            raise InputError("The SPL head predicts joints only: use root='turns'.")
        else:
            self.spl = StructuredPrediction(
                self.space.skeleton,
                self.space.shape[1],
                self.codec.joints.tolist(),
                options.spl_units,
                options.connections,
                options.hierarchy,
                name="spl",
            )
        if width:
            limit = options.units**-0.5 if self.PYTORCH else self.HEAD_LIMIT
            self.head = dense(width, limit, name="dense_head")

    def _create_weights(self) -> None:
        past = self._encode(ops.zeros([1, 1, *self.space.shape]), None)
        self._advance(past, self._first_state(past), 0, False)

    def _initialize(self) -> None:
        if self.options.zero_start:
            silence(self.head.weights if self.head else [])
            silence(self.spl.output_kernels if self.spl else [])

    # What a paper changes.

    def _first_state(self, past: Tensor) -> State:
        return {"cells": [cell.zero_state(past) for cell in self.cells]}

    def _features(
        self, poses: Tensor, state: State, time: Tensor, training: bool
    ) -> Tensor:
        """What the cells read for poses that start at frame number `time`."""
        return self.input_dropout(poses, training=training)

    def _next_poses(
        self, context: Tensor, poses: Tensor, state: State, training: bool
    ) -> Tensor:
        return poses + self._head(context)

    # The shared machinery.

    def _head(self, context: Tensor) -> Tensor:
        parts = []
        if self.spl:
            joints, channels = np.divmod(self.codec.channels, self.space.shape[1])
            modelled = np.searchsorted(self.codec.joints, joints)
            slots = modelled * self.space.shape[1] + channels
            values = join_joints(self.spl(context))
            whole = len(slots) == values.shape[-1]
            parts.append(values if whole else ops.take(values, slots, axis=-1))
        if self.head:
            parts.append(self.head(self.hidden(context) if self.hidden else context))
        return self.options.step_size * ops.cast(ops.concatenate(parts, -1), "float32")

    def _read(
        self, poses: Tensor, state: State, time: Tensor, training: bool
    ) -> tuple[Tensor, State]:
        state = dict(state)
        context = self._features(poses, state, time, training)
        cell_states = []
        for cell, cell_state in zip(self.cells, state["cells"], strict=True):
            context, cell_state = cell(context, cell_state, training=training)
            cell_states.append(cell_state)
        return context, state | {"cells": cell_states}

    def _advance(
        self, poses: Tensor, state: State, time: Tensor, training: bool
    ) -> tuple[Tensor, State]:
        """The prediction that follows each of the poses."""
        context, state = self._read(poses, state, time, training)
        return self._next_poses(context, poses, state, training), state

    def _start(self, past: Tensor, training: bool) -> State:
        state = self._first_state(past)
        if self.input_frames == 1:
            return state
        return self._read(past[:, :-1], state, 0, training)[1]

    def _stepper(self, past: Tensor, frames: int, training: bool) -> Step:
        steps = [cell.stepper(past, frames, training) for cell in self.cells]

        def step(pose: Tensor, state: State, t: Tensor) -> tuple[Tensor, State]:
            poses = pose[:, None]
            state = dict(state)
            time = self.input_frames - 1 + t
            context = self._features(poses, state, time, training)[:, 0]
            cell_states = []
            for cell_step, cell_state in zip(steps, state["cells"], strict=True):
                context, cell_state = cell_step(context, cell_state, t)
                cell_states.append(cell_state)
            poses = self._next_poses(context[:, None], poses, state, training)
            return poses[:, 0], state | {"cells": cell_states}

        return step

    def _forced(
        self, past: Tensor, state: State, future: Tensor, training: bool
    ) -> Tensor:
        inputs = ops.concatenate([past[:, -1:], future[:, :-1]], 1)
        return self._advance(inputs, state, self.input_frames - 1, training)[0]
