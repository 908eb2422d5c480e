"""The same networks in plain eager PyTorch, as a researcher would write them."""

import math

import torch
from torch import Tensor, nn


def dct_matrix(frames: int, coefficients: int) -> Tensor:
    angles = torch.outer(torch.arange(coefficients), torch.arange(frames) + 0.5)
    matrix = math.sqrt(2 / frames) * torch.cos(angles * math.pi / frames)
    matrix[0] /= math.sqrt(2)
    return matrix


class GraphLayer(nn.Module):
    def __init__(self, nodes: int, inputs: int, outputs: int) -> None:
        super().__init__()
        limit = outputs**-0.5
        self.kernel = nn.Parameter(torch.empty(inputs, outputs).uniform_(-limit, limit))
        self.adjacency = nn.Parameter(torch.empty(nodes, nodes).uniform_(-limit, limit))
        self.bias = nn.Parameter(torch.empty(outputs).uniform_(-limit, limit))

    def forward(self, features: Tensor) -> Tensor:
        return self.adjacency @ (features @ self.kernel) + self.bias


class LTD(nn.Module):
    """From `[batch, 10, 66]` to all 35 frames."""

    def __init__(
        self, nodes: int = 66, width: int = 256, coefficients: int = 30
    ) -> None:
        super().__init__()

        def hidden(inputs: int) -> nn.Module:
            return nn.Sequential(
                GraphLayer(nodes, inputs, width),
                nn.Flatten(),
                nn.BatchNorm1d(nodes * width),
                nn.Unflatten(1, (nodes, width)),
                nn.Tanh(),
                nn.Dropout(0.5),
            )

        self.register_buffer("dct", dct_matrix(35, coefficients))
        self.first = hidden(coefficients)
        self.blocks = nn.ModuleList(
            nn.Sequential(hidden(width), hidden(width)) for _ in range(12)
        )
        self.last = GraphLayer(nodes, width, coefficients)

    def forward(self, past: Tensor) -> Tensor:
        padded = torch.cat([past, past[:, -1:].expand(-1, 25, -1)], 1)
        spectra = (self.dct @ padded).transpose(1, 2)
        features = self.first(spectra)
        for block in self.blocks:
            features = features + block(features)
        return ((self.last(features) + spectra) @ self.dct).transpose(1, 2)

    def loss(self, window: Tensor) -> Tensor:
        return (
            (self(window[:, :10]) - window).unflatten(-1, (-1, 3)).norm(dim=-1).mean()
        )


class PVRED(nn.Module):
    """Reads 50 frames of 96 channels, and feeds back its own next 25."""

    def __init__(self, channels: int = 96, units: int = 1024) -> None:
        super().__init__()
        self.gru = nn.GRU(3 * channels, units, batch_first=True)
        self.head = nn.Sequential(nn.Dropout(0.2), nn.Linear(units, channels))
        angles = torch.outer(
            torch.arange(75), 1e4 ** -(torch.arange(0, channels, 2) / channels)
        )
        self.register_buffer(
            "code", torch.stack([angles.sin(), angles.cos()], -1).flatten(1)
        )

    def forward(self, past: Tensor) -> Tensor:
        code = self.code.expand(len(past), -1, -1)
        velocity = past.diff(dim=1, prepend=past[:, :1])
        moving = past.std(1, keepdim=True) > 1e-4
        _, state = self.gru(torch.cat([past, velocity, code[:, :50]], -1)[:, :-1])
        pose, change, future = past[:, -1:], velocity[:, -1:], []
        for t in range(49, 74):
            context, state = self.gru(
                torch.cat([pose, change, code[:, t : t + 1]], -1), state
            )
            change = self.head(context) * moving
            pose = pose + change
            future.append(pose)
        return torch.cat(future, 1)

    def loss(self, window: Tensor) -> Tensor:
        def quaternions(poses: Tensor) -> Tensor:
            vectors = poses.unflatten(-1, (-1, 3))
            angles = vectors.norm(dim=-1, keepdim=True)
            return torch.cat(
                [(angles / 2).cos(), (angles / 2).sin() * vectors / (angles + 1e-6)], -1
            )

        return (
            (quaternions(self(window[:, :50])) - quaternions(window[:, 50:]))
            .abs()
            .mean()
        )


class RNNSPL(nn.Module):
    """Predicts each next frame of 15 rotation matrices, with a dense SPL head."""

    PARENTS = (-1, -1, -1, 0, 1, 2, 5, 6, 6, 6, 7, 8, 9, 11, 12)

    def __init__(self, units: int = 1024) -> None:
        super().__init__()
        self.inputs = nn.Sequential(nn.Dropout(0.1), nn.Linear(135, 256), nn.ReLU())
        self.lstm = nn.LSTM(256, units, batch_first=True)
        self.ancestors: list[list[int]] = []
        for parent in self.PARENTS:
            self.ancestors.append(
                [] if parent < 0 else [parent, *self.ancestors[parent]]
            )
        self.joints = nn.ModuleList(
            nn.Sequential(
                nn.Linear(units + 9 * len(above), 64), nn.ReLU(), nn.Linear(64, 9)
            )
            for above in self.ancestors
        )

    def forward(self, poses: Tensor) -> Tensor:
        context, _ = self.lstm(self.inputs(poses))
        changes: list[Tensor] = []
        for network, above in zip(self.joints, self.ancestors, strict=True):
            changes.append(
                network(torch.cat([context, *(changes[a] for a in above)], -1))
            )
        return poses + torch.cat(changes, -1)

    def loss(self, window: Tensor) -> Tensor:
        errors = (self(window[:, :-1]) - window[:, 1:]).unflatten(-1, (15, 9))
        return errors.norm(dim=-1).sum(-1).mean()


class SiMLPe(nn.Module):
    """From `[batch, 50, 66]` to the next 25 frames, in three rounds of ten."""

    def __init__(self, channels: int = 66) -> None:
        super().__init__()
        self.register_buffer("dct", dct_matrix(50, 50))
        self.first, self.last = (
            nn.Linear(channels, channels),
            nn.Linear(channels, channels),
        )
        self.over_time = nn.ModuleList(nn.Linear(50, 50) for _ in range(48))
        self.norms = nn.ModuleList(nn.LayerNorm(channels) for _ in range(48))

    def next_ten(self, past: Tensor) -> Tensor:
        spectra = self.first(self.dct @ past)
        for over_time, norm in zip(self.over_time, self.norms, strict=True):
            spectra = spectra + norm(over_time(spectra.mT).mT)
        return past[:, -1:] + (self.dct.T @ self.last(spectra))[:, :10]

    def forward(self, poses: Tensor) -> Tensor:
        for _ in range(3):
            poses = torch.cat([poses, self.next_ten(poses[:, -50:])], 1)
        return poses[:, 50:75]
