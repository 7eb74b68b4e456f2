"""One module for each question: it checks the input, runs the engines and builds the result."""
