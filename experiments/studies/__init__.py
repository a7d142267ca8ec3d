"""The studies of Hu, Gu and Wang (2022), for any case."""
