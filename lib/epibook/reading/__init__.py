"""Read counts from the files that people have. Start at ``cases``."""
