"""The release, and the versions of what it stores."""

__version__ = "1.0.0"
RESULT_FORMAT = 1
CHECKPOINT_FORMAT = 1
FIGURE_FORMAT = 1
