"""The report for publishing. It is written from `disclosure.passed` alone, and can reach no result or respondent."""
