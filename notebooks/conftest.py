"""Keep what depends on timing out of the outputs that nbval compares."""

import os

import matplotlib.font_manager  # noqa: F401  (a first import announces its font cache)

os.environ["TQDM_DISABLE"] = "1"
