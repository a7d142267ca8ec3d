"""Searches with pymoo. They treat the shippers' response as a black box, and prove nothing."""
