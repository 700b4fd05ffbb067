"""Planning by value: what could be done to a network, what it is worth, and the best set."""
