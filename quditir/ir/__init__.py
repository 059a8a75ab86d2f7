"""The typed IR: angles, wires, operations, programs, their checker and their builder."""
