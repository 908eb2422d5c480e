from tfds_builders.threedpw_motion.threedpw_motion_dataset_builder import ThreedpwMotion

__all__ = ["ThreedpwMotion"]
