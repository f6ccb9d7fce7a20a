"""Reading and writing text, shots and statistics."""
