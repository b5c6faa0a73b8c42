"""How people who were not recruited by each other came into a survey: at venues, in clusters, or by no design."""
