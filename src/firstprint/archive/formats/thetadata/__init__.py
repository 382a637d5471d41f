"""ThetaData's files, from its API and its flat files."""
