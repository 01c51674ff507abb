"""From a table of any format to events: which column is what, and what its cells mean."""
