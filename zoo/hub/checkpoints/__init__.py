"""The authors' PyTorch checkpoints of five networks, opened without PyTorch."""
