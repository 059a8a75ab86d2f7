"""The synthesis algorithms that the passes share."""
