"""The methods that compute probabilities: reduction, partition and their bookkeeping."""
