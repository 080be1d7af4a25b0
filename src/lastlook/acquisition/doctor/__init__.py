"""A first contact with an instrument: questions that start no current, and their transcript."""
