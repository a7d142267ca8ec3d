"""Cases, costs, tariffs, the choice rule and results."""
