"""Reading tracks as people save them. Files need the `tracks` extra, and arrays do not."""
