"""Pictures and pages for people: plots, and the HTML report."""
