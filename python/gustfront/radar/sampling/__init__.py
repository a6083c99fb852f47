"""A volume's values at one place."""
