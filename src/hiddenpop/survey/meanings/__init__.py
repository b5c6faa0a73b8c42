"""What a study's answers mean: who has HIV, knows it, is treated, and the indicators' other questions."""
