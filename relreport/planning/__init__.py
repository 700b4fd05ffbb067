"""Value-based planning: the actions that could improve a network, and the best set of them."""
