"""The cloud model in three dimensions, for whole storms."""
