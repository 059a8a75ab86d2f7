"""Ways into the IR. These modules are private; `quditir` exports what is public."""
