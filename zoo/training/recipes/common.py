"""Data settings that several families of recipes share."""

from typing import Any

Fields = dict[str, Any]

# The benchmark has no validation split, so a fixed part of its training files serves.
CMU_WITH_VALIDATION: Fields = {
    "dataset": "cmu_motion",
    "train_split": "train[:85%]",
    "validation_split": "train[85%:]",
    "protocol": "general",
}
