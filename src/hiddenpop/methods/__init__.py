"""One room for each question that a survey answers. `catalogue.py` lists them."""
