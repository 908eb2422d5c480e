"""From a prepared dataset to batches of training windows."""

import zoo.backend.tf_data  # noqa: F401
from zoo.pipeline.augmentation import Augmentation
from zoo.pipeline.datasets import MotionDataset
from zoo.pipeline.tfds_windows import to_windows
from zoo.pipeline.windows import Windows

__all__ = ["Augmentation", "MotionDataset", "Windows", "to_windows"]
