"""Files, text, tables and the terminal: what every reader and writer shares."""
