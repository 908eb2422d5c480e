"""What differs under PyTorch. See `plain.py` for the meanings."""

from collections.abc import Callable, Sequence
from typing import Any

import keras
import torch

TENSORS = (torch.Tensor,)


def traced(
    function: Callable[..., Any], variables: Sequence[keras.Variable]
) -> Callable[..., Any]:
    return torch.no_grad()(function)


def train_step(self: Any, data: Any) -> dict[str, torch.Tensor]:
    """One update."""
    loss, logs = self._loss_and_logs(data, training=True)
    if variables := self.variables_in_training:
        gradients = torch.autograd.grad(
            self.optimizer.scale_loss(loss),
            [variable.value for variable in variables],
            allow_unused=True,
        )
        with torch.no_grad():
            self.optimizer.apply(list(gradients), variables)
    return logs
