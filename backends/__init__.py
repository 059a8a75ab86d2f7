"""Ways out of the IR. These modules are private; `quditir` exports what is public."""
