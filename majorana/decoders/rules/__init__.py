"""Our decoders that are written as cell rules, one in each file. docs/cell-rules.md has the interface."""
