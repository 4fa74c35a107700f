"""The docks: magicgui and Qt views over `layers` and `analysis`."""
