"""What rests on the paper's theorems: attack pairs, twins, supremal attackers and repairs."""
