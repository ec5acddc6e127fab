"""From a flight log to a model, from a model to gains, and from gains to a verdict."""
