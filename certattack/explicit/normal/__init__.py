"""Attack pairs and twins on the paper's product: verdicts and judgements without the observer."""
