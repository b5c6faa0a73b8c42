"""How estimates change between rounds of a survey."""
