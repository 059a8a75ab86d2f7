"""IR to IR. These modules are private; passes are asked for by name."""
