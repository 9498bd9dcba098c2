"""From a survey and its field data to a table of estimates."""
