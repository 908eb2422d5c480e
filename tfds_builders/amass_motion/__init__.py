from tfds_builders.amass_motion.builder import AmassMotion

__all__ = ["AmassMotion"]
