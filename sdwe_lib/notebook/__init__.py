"""What the notebooks share: typed parameters, formulas, and saved figures. Not public interface."""
