"""XLSForm questionnaires: pyxform turns them into XForms, and `xpath/` evaluates their expressions."""
