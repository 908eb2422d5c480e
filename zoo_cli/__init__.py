"""The `motion-zoo` command. Nothing here loads TensorFlow until a command runs."""
