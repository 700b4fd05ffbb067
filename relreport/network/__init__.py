"""The reliability model of radial feeders. It takes tables and returns tables."""
