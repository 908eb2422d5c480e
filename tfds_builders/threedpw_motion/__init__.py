from tfds_builders.threedpw_motion.builder import ThreedpwMotion

__all__ = ["ThreedpwMotion"]
