"""Tables as people really save them: from bytes to cells, to columns, to typed values."""
