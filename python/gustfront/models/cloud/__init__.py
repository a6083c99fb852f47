"""The anelastic cloud model, of which the squall line, the downburst and the storm are set-ups."""
