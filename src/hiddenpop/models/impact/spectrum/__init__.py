"""Read a country's Spectrum file, and fill a budget workbook from it."""
