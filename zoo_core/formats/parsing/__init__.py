"""What the formats share: text, table cells, arrays, pickles and timestamps."""
