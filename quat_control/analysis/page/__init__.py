"""HTML pages that work offline: their frame, their charts, and what a flight puts in them."""
