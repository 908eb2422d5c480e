"""The usual baselines in plain eager PyTorch, with the losses that they train on."""

import itertools

import torch
from torch import Tensor, nn

from benchmarks import torch_models
from benchmarks.torch_models import GraphLayer, dct_matrix

JOINTS = 22


def mpjpe(errors: Tensor) -> Tensor:
    return errors.unflatten(-1, (JOINTS, 3)).norm(dim=-1).mean()


def padded(past: Tensor, frames: int) -> Tensor:
    return torch.cat([past, past[:, -1:].expand(-1, frames, -1)], 1)


def hidden(linear: nn.Module, *shape: int) -> nn.Module:
    """Batch norm of every single value, as in LTD."""
    norm = nn.BatchNorm1d(torch.Size(shape).numel())
    return nn.Sequential(
        linear, nn.Flatten(), norm, nn.Unflatten(1, shape), nn.Tanh(), nn.Dropout(0.3)
    )


class Residual(nn.Sequential):
    def forward(self, values: Tensor) -> Tensor:
        return values + super().forward(values)


class SiMLPe(torch_models.SiMLPe):
    def loss(self, window: Tensor) -> Tensor:
        errors = self.next_ten(window[:, :50]) - window[:, 50:]
        return mpjpe(errors) + mpjpe(errors.diff(dim=1))


class HisRepItself(nn.Module):
    def __init__(self) -> None:
        super().__init__()

        def encoder() -> nn.Module:
            return nn.Sequential(
                nn.Conv1d(66, 256, 6, bias=False),
                nn.ReLU(),
                nn.Conv1d(256, 256, 5, bias=False),
                nn.ReLU(),
            )

        def layer(inputs: int = 256) -> nn.Module:
            return hidden(GraphLayer(66, inputs, 256), 66, 256)

        self.register_buffer("dct", dct_matrix(20, 20))
        self.query, self.key = encoder(), encoder()
        blocks = (Residual(layer(), layer()) for _ in range(12))
        self.network = nn.Sequential(layer(40), *blocks, GraphLayer(66, 256, 40))

    def loss(self, window: Tensor) -> Tensor:
        past = window[:, :50]
        query = self.query(past[:, -10:].mT / 1000)
        scores = query.mT @ self.key(past[:, :-10].mT / 1000) + 1e-15
        values = (past.unfold(1, 20, 1) @ self.dct.T).flatten(2)
        attended = (scores / scores.sum(-1, keepdim=True)) @ values
        own = padded(past[:, -10:], 10).mT @ self.dct.T
        change = self.network(torch.cat([own, attended.view_as(own)], -1))[..., :20]
        return mpjpe(((own + change) @ self.dct).mT - window[:, 40:])


class DenseGraphLayer(GraphLayer):
    """On `[batch, channel, joint, time]`."""

    def __init__(self, inputs: int, outputs: int, time: int) -> None:
        super().__init__(JOINTS, time, time)
        self.channels = nn.Linear(inputs, outputs, bias=False)

    def forward(self, values: Tensor) -> Tensor:
        values = (self.adjacency @ values @ self.kernel).movedim(1, -1)
        return self.channels(values).movedim(-1, 1) + self.bias


class Part(nn.Module):
    def __init__(self, inputs: int, outputs: int, blocks: int, time: int) -> None:
        super().__init__()

        def layer(channels: int = 16) -> nn.Module:
            return hidden(DenseGraphLayer(channels, 16, time), 16, JOINTS, time)

        self.network = nn.Sequential(
            layer(inputs),
            *(Residual(layer(), layer()) for _ in range(blocks)),
            DenseGraphLayer(16, outputs, time),
        )
        self.shortcut = nn.Conv2d(inputs, outputs, 1)

    def forward(self, values: Tensor) -> Tensor:
        return self.network(values) + self.shortcut(values)


class PGBIG(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("dct", dct_matrix(35, 35))
        self.encoders = nn.ModuleList(Part(3, 16, 1, 35) for _ in range(4))
        self.decoders = nn.ModuleList(Part(16, 3, 2, 70) for _ in range(4))

    def loss(self, window: Tensor) -> Tensor:
        past, future = window[:, :10], window[:, 10:]
        state = (self.dct @ padded(past, 25)).unflatten(-1, (-1, 3)).transpose(1, 3)
        guesses = []
        for encoder, decoder in zip(self.encoders, self.decoders, strict=True):
            state = decoder(encoder(state).repeat(1, 1, 1, 2))[..., :35]
            guesses.append((state @ self.dct).transpose(1, 3).flatten(2))
        terms = []
        for guess in reversed(guesses):
            terms.append(mpjpe(guess - torch.cat([past, future], 1)))
            future = future.cumsum(1) / torch.arange(1, 26)[:, None]
        return torch.stack(terms).mean()


class SeparableLayer(nn.Module):
    """On `[batch, channel, time, joint]`."""

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()

        def pointwise() -> nn.Module:
            return nn.Sequential(nn.Conv2d(inputs, outputs, 1), nn.BatchNorm2d(outputs))

        self.over_time = nn.Parameter(0.1 * torch.randn(JOINTS, 10, 10))
        self.over_joints = nn.Parameter(0.1 * torch.randn(10, JOINTS, JOINTS))
        self.main = nn.Sequential(pointwise(), nn.Dropout(0.1))
        self.shortcut, self.activation = pointwise(), nn.PReLU()

    def forward(self, values: Tensor) -> Tensor:
        mixed = torch.einsum("bctj,jts->bcsj", values, self.over_time)
        mixed = torch.einsum("bctj,tjk->bctk", mixed, self.over_joints)
        return self.activation(self.main(mixed.contiguous()) + self.shortcut(values))


class STSGCN(nn.Module):
    def __init__(self) -> None:
        super().__init__()

        def convolution(frames: int = 25) -> nn.Module:
            layer = nn.Conv2d(frames, 25, 3, padding=1)
            return nn.Sequential(layer, nn.BatchNorm2d(25), nn.PReLU())

        widths = itertools.pairwise([3, 64, 32, 64, 3])
        self.encoder = nn.Sequential(*itertools.starmap(SeparableLayer, widths))
        self.decoder = nn.Sequential(
            convolution(10), *(Residual(convolution()) for _ in range(3))
        )

    def loss(self, window: Tensor) -> Tensor:
        past = window[:, :10].unflatten(-1, (JOINTS, 3)).movedim(-1, 1)
        future = self.decoder(self.encoder(past).transpose(1, 2))
        return mpjpe(future.mT.flatten(2) - window[:, 10:])
