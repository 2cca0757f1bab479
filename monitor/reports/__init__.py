"""What is read in the morning: the night's report, its exports, and comparisons of nights."""
