"""Claims that rest on the paper's theorems, over the components' variables: attack pairs and twins."""
