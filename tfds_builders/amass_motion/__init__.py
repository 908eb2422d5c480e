from tfds_builders.amass_motion.amass_motion_dataset_builder import AmassMotion

__all__ = ["AmassMotion"]
