"""Finding, opening and writing files. A file becomes a grid of cells here, whatever its format."""
