from tfds_builders.h36m_motion.builder import H36mMotion

__all__ = ["H36mMotion"]
