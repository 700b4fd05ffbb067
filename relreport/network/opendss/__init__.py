"""Reading and solving OpenDSS circuits, always in a child process."""
