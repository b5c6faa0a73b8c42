"""What a survey team is asked to report: a numerator among a denominator."""
