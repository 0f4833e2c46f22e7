"""From summary statistics and an LD panel to loci."""
