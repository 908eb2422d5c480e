from tfds_builders.cmu_motion.cmu_motion_dataset_builder import CmuMotion

__all__ = ["CmuMotion"]
