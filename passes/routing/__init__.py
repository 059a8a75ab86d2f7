"""Putting wires on the sites of a device, and moving them so that they can meet."""
