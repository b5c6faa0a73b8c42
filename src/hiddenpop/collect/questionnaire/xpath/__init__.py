"""XPath as ODK forms use it: parsed once, checked before use, and evaluated with typed values."""
