from tfds_builders.synthetic_motion.builder import SyntheticMotion

__all__ = ["SyntheticMotion"]
