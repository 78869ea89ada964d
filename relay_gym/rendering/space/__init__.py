"""The picture of three dimensions. It is drawn in software, so it needs no OpenGL."""
