"""Trying every model and preset on the devices at hand: `motion-zoo check`."""
