"""From a flight log to the settings of the vehicle that flew it."""
