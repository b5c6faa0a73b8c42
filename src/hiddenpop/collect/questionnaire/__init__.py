"""XLSForm questionnaires: pyxform turns them into XForms, and lxml evaluates their XPath."""
