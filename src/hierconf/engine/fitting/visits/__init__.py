"""Groups as sequences of visits in time order, and the histories that a forecaster reads."""
