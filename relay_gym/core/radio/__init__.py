"""The radio, which adds a station and a data rate to three dimensions. See docs/radio.md."""
