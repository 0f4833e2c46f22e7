"""A result in words: shared sentences, listed rows, the terminal summary and the methods paragraph."""
