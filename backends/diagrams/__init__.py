"""Circuit diagrams: `layout` puts operations in columns, which `text` and `svg` draw."""
