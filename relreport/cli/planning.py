"""Planning by value, and checking transfers."""
