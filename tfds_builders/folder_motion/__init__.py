from tfds_builders.folder_motion.builder import FolderMotion

__all__ = ["FolderMotion"]
