from tfds_builders.h36m_motion.h36m_motion_dataset_builder import H36mMotion

__all__ = ["H36mMotion"]
