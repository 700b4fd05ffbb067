"""A generated utility, with its history, its network and its studies."""
