"""The state-space partition of Doulliez and Jamoulle, depth first as in Lee's method."""
