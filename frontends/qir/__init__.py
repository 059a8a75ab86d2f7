"""The `.qir` text format: `syntax` makes a tree, and `reader` makes a program of it."""
