"""From a workbook, or a built-in place, to a model that is ready to run."""
