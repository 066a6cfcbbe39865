"""What `multi_period` and `piecewise` share: Kodama's equation, its parameters and its results."""
