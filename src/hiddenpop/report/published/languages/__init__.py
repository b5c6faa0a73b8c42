"""The published report's languages: gettext catalogues, and local ways to write numbers and lists."""
