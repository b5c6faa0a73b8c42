"""HIV incidence from one survey, by an assay for recent infection."""
