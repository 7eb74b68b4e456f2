"""What a user states: components, networks, criteria, and the figures that come back."""
