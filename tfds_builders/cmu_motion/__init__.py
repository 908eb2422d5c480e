from tfds_builders.cmu_motion.builder import CmuMotion

__all__ = ["CmuMotion"]
