from tfds_builders.synthetic_motion.synthetic_motion_dataset_builder import (
    SyntheticMotion,
)

__all__ = ["SyntheticMotion"]
