"""Our decoders that are written as cell rules, one in each file. docs/reference/cell-rules.md has the interface."""
