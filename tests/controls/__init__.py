"""Controls as owners use them: through scenes, areas and voice, on a line that has trouble."""
