"""Studies that need no workspace: files or frames in, a frame out."""
