"""What the models share. A new model starts from `forecaster.Forecaster`."""
