from tfds_builders.folder_motion.folder_motion_dataset_builder import FolderMotion

__all__ = ["FolderMotion"]
