"""Each option's one declaration: its default, meaning, unit and range.

A class of options in a science package inherits its fields from here, and a namelist group takes its keys from here.
They stand apart from both, so that a namelist is read without NumPy.
"""
